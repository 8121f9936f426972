"""Finds, before a run, where a wiring and a model do not fit each other."""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from pathlib import Path

from holter.core.errors import InputError
from holter.core.times import time_text
from holter.model.timing import first_timer_ms
from holter.model.usage import Arc, Expectation, UsageModel
from holter.tables.names import quoted, suggestion
from holter_hil.wiring.wiring import Wiring

_MOST_CORNERS = 256  # of a class of data, that are tried


def check_wiring(
    wiring: Wiring, model: UsageModel, no_agent: bool, has_rules: bool = False
) -> None:
    applied = [arc.stimulus for arc in model.arcs if not model.details_of(arc).after]
    expected = [each.response for details in model.details.values() for each in details.expect]
    for table, word, wired, needed in (
        ("stimuli", "stimulus", wiring.stimuli, list(dict.fromkeys(applied))),
        ("responses", "response", wiring.responses, list(dict.fromkeys(expected))),
    ):
        for name in (name for name in wired if name not in needed):
            raise wiring.error(_unknown(word, name, needed, model), table, name)
        must_be_wired = no_agent and not (has_rules and table == "responses")
        for name in (name for name in needed if must_be_wired and name not in wired):
            cause = f"the model has the {word} {quoted(name)}, and [{table}] lacks it"
            hint = f"; if it means doing nothing, write {name} = []" if word == "stimulus" else ""
            raise wiring.error(cause + hint, table)
    for arc in model.arcs:
        _check_limits(wiring, model, arc)
    for stimulus, data in stimulus_corners(wiring, model):
        wiring.actions(stimulus, data)
    if no_agent:
        _check_start(wiring, model)


def stimulus_corners(wiring: Wiring, model: UsageModel) -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield each wired stimulus, with the extremes of its data."""
    for stimulus, data_name in dict.fromkeys(
        (arc.stimulus, model.details_of(arc).data) for arc in model.arcs
    ):
        for data in _corners(model, data_name) if stimulus in wiring.stimuli else ():
            yield stimulus, data


def check_model_shows(model: UsageModel, path: Path | None) -> None:
    """With no agent, the outputs alone must show which arc was taken, and when."""
    entering: dict[str, list[Arc]] = {}
    for arc in model.arcs:
        if not model.details_of(arc).silent:
            entering.setdefault(arc.target, []).append(arc)
    for state, outcomes in model.outcomes.items():
        timed = list(model.timed_arcs.get(state, ()))
        for arcs in (*outcomes.values(), timed):
            for one, other in combinations(arcs, 2):
                if not _differ(model, one, other):
                    both = f"{model.shown_arc(one)} from {model.shown_arc(other)}"
                    cure = "give them an `expect` of the same output, with limits that do not meet"
                    raise InputError(f"with no agent, nothing tells {both}: {cure}", path)
        for arc in timed:
            _check_timer_shows(model, arc, entering.get(state, []), path)


def _unknown(word: str, name: str, known: Sequence[str], model: UsageModel) -> str:
    if word == "stimulus" and any(arc.stimulus == name for arc in model.arcs):
        return f"{quoted(name)} has 'after' in the model, so the device does it by itself"
    if word == "stimulus":
        return f"the model has no stimulus {quoted(name)}{suggestion(name, known)}"
    return f"no arc of the model expects a response {quoted(name)}{suggestion(name, known)}"


def _check_limits(wiring: Wiring, model: UsageModel, arc: Arc) -> None:
    for each in model.details_of(arc).expect:
        if not (output := wiring.responses.get(each.response)):
            continue
        what = "a level of 0 or 1" if output.kind == "level" else "a duty of 0 to 100 percent"
        cause = f"{quoted(each.response)} is measured as {what}, and {model.shown_arc(arc)}"
        if each.low is None and each.high is None:
            raise wiring.error(f"{cause} must say which it expects", "responses", each.response)
        is_level = each.allows(0) or each.allows(1)
        is_duty = not _are_apart(each, Expectation(each.response, 0, 100))
        if not (is_level if output.kind == "level" else is_duty):
            raise wiring.error(f"{cause} expects what it cannot be", "responses", each.response)


def _corners(model: UsageModel, data_name: str | None) -> Iterator[tuple[int, ...]]:
    """Yield data with each value at its least or its most."""
    if data_name is None:
        yield ()
        return
    for data_class in model.data[data_name]:
        ends = [
            (values[0], values[-1]) if isinstance(values, range) else (min(values), max(values))
            for values in data_class.fields
        ]
        yield from islice(product(*ends), _MOST_CORNERS)


def _check_start(wiring: Wiring, model: UsageModel) -> None:
    timer_ms = first_timer_ms(model, model.start)
    if timer_ms is not None and 1000 * timer_ms <= wiring.boot_us:
        raise wiring.error(
            f"the start state may be left by itself after {time_text(timer_ms)}, so 'boot' must be"
            f" shorter than that; it is {time_text(wiring.boot_us // 1000)}",
            "boot",
        )


def _check_timer_shows(
    model: UsageModel, arc: Arc, entering: Sequence[Arc], path: Path | None
) -> None:
    cause = f"with no agent, nothing shows when {model.shown_arc(arc)} is taken"
    expected = {each.response for each in model.details_of(arc).expect}
    if not expected:
        raise InputError(f"{cause}: give it an `expect` of an output that changes", path)
    for before in entering:
        known = {each.response for each in model.details_of(before).expect}
        if expected <= known and not _differ(model, before, arc):
            same = f"its outputs may already be as it expects, after {model.shown_arc(before)}"
            raise InputError(f"{cause}: {same}", path)


def _differ(model: UsageModel, one: Arc, other: Arc) -> bool:
    pairs = product(model.details_of(one).expect, model.details_of(other).expect)
    return any(a.response == b.response and _are_apart(a, b) for a, b in pairs)


def _are_apart(one: Expectation, other: Expectation) -> bool:
    return any(
        below.high is not None and above.low is not None and below.high < above.low
        for below, above in ((one, other), (other, one))
    )
