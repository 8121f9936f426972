"""From a model with variables to a plain chain, whose states stand for a written state and values.

- Only what can be reached from the start, with the start values, is unfolded.
- An end is one state, whatever the values. A written state that only ever has one set of values
  keeps its name. Any other becomes several, with names such as "Keypad [tries=1]".
- The values in a `set` are all computed from those before the step.
- A device reports no values, so a state, a stimulus and a written target must decide them.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, NoReturn

from holter.core.errors import InputError
from holter.model.draft import Draft, DraftArc
from holter.model.expressions import as_boolean, as_whole_number, parse_expression, value_text
from holter.model.probabilities import guarded_weights, in_profile, normalized
from holter.model.usage import Arc, AsWritten, Rule, Variable, WrittenArc
from holter.tables.names import quoted, suggestion

MAX_UNFOLDED_STATES = 20_000
MAX_ARCS_TRIED = 500_000  # whether their guards hold or not

_MAX_ERRORS = 30


class _State(NamedTuple):
    name: str
    values: tuple[int, ...]  # none at an end


class _Step(NamedTuple):
    number: int  # of the written arc
    target: _State


class Unfolded(NamedTuple):
    """The plain chain, and what is needed to show and write it as it was written."""

    draft: Draft
    written_states: dict[str, str]
    as_written: AsWritten


def unfold(draft: Draft, start: str) -> Unfolded:
    """Return the plain draft, or raise an InputError with the line and values of each fault."""
    _check_rules(draft)
    explorer = _Explorer(draft)
    steps = explorer.explore(start)
    _check_arcs_taken(draft, steps)
    counts = Counter(state.name for state in steps)
    names = {
        state: f"{state.name} [{explorer.described(state)}]"
        for state in steps
        if counts[state.name] > 1
    }
    written_states = {name: state.name for state, name in names.items()}
    for entry in draft.arcs:
        if entry.arc.target in written_states:
            cause = f"{quoted(entry.arc.target)} is also the name of a state with its values"
            draft.findings.error(f"{cause}; rename it", entry.line)
    enabled = {tuple(step.number for step in out) for out in steps.values() if out}
    weights = guarded_weights(draft.arcs, enabled, draft.findings)
    draft.findings.raise_errors()
    arcs = []
    for state, out in steps.items():
        shares = explorer.shares(state, weights)
        for place, (number, target) in enumerate(out):
            entry, source = draft.arcs[number], names.get(state, state.name)
            arc = Arc(source, entry.arc.stimulus, names.get(target, target.name))
            stated = {profile: each[place] for profile, each in shares.items()}
            arcs.append(DraftArc(arc, entry.line, stated, entry.details))
    draft.findings.raise_errors()
    as_written = AsWritten(
        _narrowed(draft.variables, steps) if draft.javascript else draft.variables,
        tuple(WrittenArc(e.arc, e.probabilities, e.details, e.rule) for e in draft.arcs),
        tuple(step.number for out in steps.values() for step in out),
    )
    ends = frozenset(state.name for state, out in steps.items() if not out)
    plain = replace(draft, arcs=arcs, start=arcs[0].arc.source, ends=ends, variables=())
    return Unfolded(plain, written_states, as_written)


def _check_rules(draft: Draft) -> None:
    known = [variable.name for variable in draft.variables]
    for entry in draft.arcs:
        for name, _ in entry.rule.assignments:
            if name not in known:
                cause = f"there is no variable {quoted(name)} to set{suggestion(name, known)}"
                draft.findings.error(cause, entry.line)
        texts = [text for _, text in entry.rule.assignments]
        for text in [entry.rule.when, *texts] if entry.rule.when else texts:
            try:
                parse_expression(text, draft.javascript).check_names(known)
            except ValueError as error:
                draft.findings.error(f"in {quoted(text)}, {error}", entry.line)
    draft.findings.raise_errors()


def _check_arcs_taken(draft: Draft, steps: Mapping[_State, list[_Step]]) -> None:
    taken = {step.number for out in steps.values() for step in out}
    sources = {entry.arc.source for entry in draft.arcs}
    some_end_is_reached = not all(steps.values())
    for number, entry in enumerate(draft.arcs):
        if number in taken:
            continue
        cause = f"the guards never let a use take {entry.arc}"
        if entry.arc.target in sources or some_end_is_reached:
            draft.findings.warn(cause, entry.line)
        else:
            draft.findings.error(f"{cause}, so no use can end", entry.line)


def _narrowed(
    variables: tuple[Variable, ...], steps: Mapping[_State, list[_Step]]
) -> tuple[Variable, ...]:
    """Return the variables with the limits that they reach. GraphWalker's files state none."""
    columns = zip(*(state.values for state in steps if state.values), strict=True)
    return tuple(
        each if each.is_boolean else each._replace(low=min(column), high=max(column))
        for each, column in zip(variables, columns, strict=True)
    )


class _Explorer:
    """Finds every state that can be reached, nearest first."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._variables = {variable.name: variable for variable in draft.variables}
        self._leaving: dict[str, list[int]] = defaultdict(list)
        for number, entry in enumerate(draft.arcs):
            self._leaving[entry.arc.source].append(number)
        self._steps: dict[_State, list[_Step]] = {}
        self._faulty: set[int] = set()  # written arcs: each is reported once

    def explore(self, start: str) -> dict[_State, list[_Step]]:
        waiting = [_State(start, tuple(each.start for each in self._draft.variables))]
        self._steps[waiting[0]], tried = [], 0
        for state in waiting:
            if state.name not in self._leaving:
                continue
            tried += len(self._leaving[state.name])
            self._steps[state] = self._steps_from(state)
            for step in self._steps[state]:
                if step.target not in self._steps:
                    self._steps[step.target] = []
                    waiting.append(step.target)
            if len(self._faulty) > _MAX_ERRORS:
                break
            if len(self._steps) > MAX_UNFOLDED_STATES:
                self._refuse(f"{MAX_UNFOLDED_STATES:,} states")
            if tried > MAX_ARCS_TRIED:
                self._refuse(f"{MAX_ARCS_TRIED:,} arcs")
        self._draft.findings.raise_errors()
        return self._steps

    def described(self, state: _State) -> str:
        pairs = zip(self._variables, state.values, strict=True)
        return ", ".join(f"{name}={value_text(value)}" for name, value in pairs)

    def shares(
        self, state: _State, weights: Mapping[str, Mapping[int, float]]
    ) -> dict[str, list[float]]:
        """Return, for each profile, the probabilities of the arcs whose guards hold."""
        numbers, shares = [step.number for step in self._steps[state]], {}
        for profile, of_arcs in weights.items():
            own = [of_arcs[number] for number in numbers]
            if own and not any(own):
                cause = f"every arc left out of {quoted(state.name)} has probability 0"
                self._error(numbers[0], state, f"{cause}{in_profile(profile)}")
            shares[profile] = normalized(own) if any(own) else own
        return shares

    def _steps_from(self, state: _State) -> list[_Step]:
        values = dict(zip(self._variables, state.values, strict=True))
        steps: dict[Arc, _Step] = {}
        numbers = self._leaving[state.name]
        for number in numbers:
            entry = self._draft.arcs[number]
            try:
                after = self._values_after(entry.rule, values)
            except ValueError as error:
                self._error(number, state, str(error))
                continue
            if after is None:
                continue
            target = _State(entry.arc.target, after if entry.arc.target in self._leaving else ())
            if (twin := steps.setdefault(entry.arc, _Step(number, target))).number != number:
                line = self._draft.arcs[twin.number].line
                where = f", here and on line {line}" if line else ""
                self._error(number, state, f"the arc {entry.arc} is allowed twice{where}")
            elif entry.details and entry.details.silent and after != state.values:
                cause = "a silent arc cannot change a variable, since a monitor would not see it"
                self._error(number, state, cause)
        if not steps and self._faulty.isdisjoint(numbers):
            self._error(numbers[0], state, f"no guard lets a use leave {quoted(state.name)}")
        return list(steps.values())

    def _values_after(self, rule: Rule, values: dict[str, int]) -> tuple[int, ...] | None:
        """Return None if the guard is false."""
        if rule.when and not self._evaluated(rule.when, values, boolean=True):
            return None
        after = dict(values)
        for name, text in rule.assignments:
            variable = self._variables[name]
            after[name] = value = self._evaluated(text, values, variable.is_boolean)
            if not variable.low <= value <= variable.high:
                raise ValueError(
                    f"{quoted(name)} would be set to {value}, outside its range of"
                    f" {variable.low} to {variable.high}"
                )
        return tuple(after.values())

    def _evaluated(self, text: str, values: dict[str, int], boolean: bool) -> int:
        try:
            value = parse_expression(text, self._draft.javascript).evaluate(values)
            return as_boolean(value) if boolean else as_whole_number(value)
        except ValueError as error:
            raise ValueError(f"in {quoted(text)}, {error}") from None

    def _error(self, number: int, state: _State, cause: str) -> None:
        if number not in self._faulty:
            self._faulty.add(number)
            where = f"with {self.described(state)}: " if state.values else ""
            self._draft.findings.error(f"{where}{cause}", self._draft.arcs[number].line)

    def _refuse(self, limit: str) -> NoReturn:
        self._draft.findings.raise_errors()
        columns = zip(*(state.values for state in self._steps if state.values), strict=True)
        counts = dict(zip(self._variables, (len(set(each)) for each in columns), strict=True))
        cause, line = f"a model with variables or guards may unfold into at most {limit}", None
        if counts:
            name = max(counts, key=counts.__getitem__)
            cause += f"; {quoted(name)} takes the most values, {counts[name]:,} so far"
            setting = (e for e in self._draft.arcs if name in dict(e.rule.assignments))
            line = next((entry.line for entry in setting), None)
        if self._draft.javascript:
            cause += ". Limit it with a guard, or pass --ignore-guards to `holter model`"
        raise InputError(cause, self._draft.findings.path, line)
