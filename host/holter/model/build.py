"""From a draft to a checked usage model. Every check takes time linear in the model's size."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace

from holter.model.draft import Draft, DraftArc, Findings
from holter.model.probabilities import fill_profiles, in_profile
from holter.model.timing import check_timing
from holter.model.unfolding import unfold
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel
from holter.tables.names import folded, quoted, suggestion

_Lines = Mapping[str, int | None]  # where each state is first left, or else first mentioned


def build_model(draft: Draft) -> UsageModel:
    """Return the model, or raise one InputError that lists all that is wrong with it."""
    findings = draft.findings
    if not draft.arcs:
        if not findings.errors:
            findings.error("the model has no arcs")
        findings.raise_errors()
    if not (draft.variables or any(any(entry.rule) for entry in draft.arcs)):
        return _checked_model(draft, {})
    start = draft.start or draft.arcs[0].arc.source
    drawn = tuple(dict.fromkeys(entry.arc for entry in draft.arcs))
    _check_graph(UsageModel(draft.name, start, drawn, {}), draft.arcs, draft)
    findings.raise_errors()
    plain, written_states, as_written = unfold(draft, start)
    return replace(_checked_model(plain, written_states), as_written=as_written)


def _checked_model(draft: Draft, written_states: Mapping[str, str]) -> UsageModel:
    findings = draft.findings
    arcs = _without_duplicates(draft.arcs, findings)
    model = UsageModel(
        name=draft.name,
        start=draft.start or arcs[0].arc.source,
        arcs=tuple(entry.arc for entry in arcs),
        profiles=fill_profiles(arcs, findings),
        details={entry.arc: entry.details for entry in arcs if entry.details is not None},
        data=draft.data,
        written_states=written_states,
    )
    _check_graph(model, arcs, draft)
    _check_data(model, arcs, findings)
    check_timing(model, arcs, findings)
    findings.raise_errors()
    return replace(model, warnings=findings.listed_warnings()) if findings.warnings else model


def _check_graph(model: UsageModel, arcs: list[DraftArc], draft: Draft) -> None:
    findings = draft.findings
    lines = {entry.arc.target: entry.line for entry in reversed(arcs)}
    lines.update((entry.arc.source, entry.line) for entry in reversed(arcs))
    if model.start in model.ends:
        hint = suggestion(model.start, (state for state in lines if state not in model.ends))
        findings.error(
            f"no arc leaves the start state {quoted(model.start)}{hint}", draft.start_line
        )
    else:
        declared = dict.fromkeys(draft.ends or (), draft.ends_line)
        _check_ends(model, draft.ends, declared | lines, findings)
        _check_paths(model, lines, findings)


def _without_duplicates(arcs: list[DraftArc], findings: Findings) -> list[DraftArc]:
    first: dict[Arc, DraftArc] = {}
    for entry in arcs:
        if (earlier := first.setdefault(entry.arc, entry)) is not entry:
            where = f", first on line {earlier.line}" if earlier.line else ""
            findings.error(f"the arc {entry.arc} is given twice{where}", entry.line)
    return list(first.values())


def _check_paths(model: UsageModel, lines: _Lines, findings: Findings) -> None:
    reached = reachable([model.start], ((arc.source, arc.target) for arc in model.arcs))
    for state in model.states:
        if state not in reached:
            cause = f"{quoted(state)} cannot be reached from the start, {quoted(model.start)}"
            findings.error(cause, lines[state])
    goal = "to an end" if model.ends else "back to the start (the model has no end state)"
    trapped_by_default: set[str] = set()
    for profile, probabilities in model.profiles.items():
        taken = (arc for arc, p in zip(model.arcs, probabilities, strict=True) if p != 0)
        free = reachable(model.use_ends, ((arc.target, arc.source) for arc in taken))
        trapped = [s for s in model.states if s not in free and s not in trapped_by_default]
        for state in trapped:
            cause = f"there is no way from {quoted(state)} {goal}{in_profile(profile)}"
            findings.error(f"{cause}, by arcs with a probability above 0", lines[state])
        if profile == DEFAULT_PROFILE:
            trapped_by_default.update(trapped)


def reachable(roots: Iterable[str], hops: Iterable[tuple[str, str]]) -> set[str]:
    following = defaultdict(list)
    for source, target in hops:
        following[source].append(target)
    reached = set(roots)
    waiting = list(reached)
    while waiting:
        for state in following.get(waiting.pop(), ()):
            if state not in reached:
                reached.add(state)
                waiting.append(state)
    return reached


def _check_ends(
    model: UsageModel, declared: frozenset[str] | None, lines: _Lines, findings: Findings
) -> None:
    """A misspelt target has no arc out, so it would pass for an end and cut uses short."""
    inner = [state for state in model.states if state not in model.ends]
    ends = [state for state in model.states if state in model.ends]
    if declared is None:
        _check_spelling(ends, inner, lines, findings)
        return
    for count, end in enumerate(end for end in ends if end not in declared):
        hint = suggestion(end, [*inner, *sorted(declared)]) if count < 5 else ""
        findings.error(f"no arc leaves {quoted(end)}, and it is not in 'ends'{hint}", lines[end])
    for state in sorted(declared - model.ends):
        cause = "an arc leaves it" if state in model.outcomes else "no arc leads to it"
        findings.error(f"{quoted(state)} is in 'ends', but {cause}", lines.get(state))


def _check_spelling(ends: list[str], inner: list[str], lines: _Lines, findings: Findings) -> None:
    by_fold = {folded(state): state for state in inner} if ends else {}
    # Numbered states are alike on purpose, so digits are left out of the comparison.
    by_letters = {re.sub(r"\d", "", name): state for name, state in by_fold.items()}
    by_slip = {slip: state for name, state in by_letters.items() for slip in _slips(name)}
    for end in ends:
        cause = f"no arc leaves {quoted(end)}, which makes it an end; did you mean"
        letters = re.sub(r"\d", "", folded(end))
        if (twin := by_fold.get(folded(end))) and any(map(str.isalpha, end)):
            findings.error(f"{cause} {quoted(twin)}? If not, name it less alike", lines[end])
        elif letters not in by_letters:
            near = [by_slip[slip] for slip in _slips(letters) if slip in by_slip]
            if near:
                findings.warn(f"{cause} {quoted(near[0])}?", lines[end])


def _slips(name: str) -> list[str]:
    """The name, whole and less each letter: two names one slip apart share one of these."""
    if not 3 <= len(name) <= 60:
        return []
    return [name, *(name[:n] + name[n + 1 :] for n in range(len(name)) if len(name) > 3)]


def _check_data(model: UsageModel, arcs: list[DraftArc], findings: Findings) -> None:
    if not model.details:
        return
    first: dict[tuple[str, str], str | None] = {}
    for arc, line, *_ in arcs:
        data = model.details_of(arc).data
        if data is not None and data not in model.data:
            findings.error(f"there is no data {quoted(data)}{suggestion(data, model.data)}", line)
        if first.setdefault((arc.source, arc.stimulus), data) != data:
            cause = f"every outcome of {quoted(arc.stimulus)} in {quoted(arc.source)}"
            findings.error(f"{cause} must name the same data", line)
