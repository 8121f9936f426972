"""Finds, before a run, where rules do not fit the wiring and the model."""

from collections.abc import Iterator

from holter.core.errors import InputError
from holter.model.usage import UsageModel
from holter.sources.text.rules import Rules
from holter.tables.names import quoted
from holter_hil.wiring.check import stimulus_corners
from holter_hil.wiring.wiring import Wiring

_PROMPTS = ("", ">>> ", "> ", "$ ", "# ")


def check_rules(rules: Rules, wiring: Wiring, model: UsageModel) -> None:
    for details in model.details.values():
        for name in (each.response for each in details.expect):
            if name not in wiring.responses and not rules.can_give("response", name):
                cause = f"the model expects the response {quoted(name)}, and no rule gives it"
                raise InputError(f"{cause}, nor does the wiring measure it", rules.name)
    for arc in (arc for arcs in model.timed_arcs.values() for arc in arcs):
        is_measured = any(e.response in wiring.responses for e in model.details_of(arc).expect)
        if not (is_measured or rules.gives("to")):
            cause = f"nothing shows when {model.shown_arc(arc)} is taken: add rules with 'to'"
            raise InputError(cause, rules.name)
    for command in _commands(wiring, model):
        for prompt in _PROMPTS:
            if rule := rules.answering_rule(prompt + command):
                raise InputError(
                    f"this rule matches {quoted(prompt + command)}, which the bench itself types,"
                    " so an echo would pass for an answer. Match words that only the answer has",
                    rules.name,
                    rule.line,
                )


def _commands(wiring: Wiring, model: UsageModel) -> Iterator[str]:
    for stimulus, data in stimulus_corners(wiring, model):
        values = (action.value for action in wiring.actions(stimulus, data))
        sent = b"".join(value for value in values if isinstance(value, bytes))
        yield from filter(None, sent.decode(errors="replace").splitlines())
