"""From a diagram to a draft of a usage model.

- An arrow's label is its stimulus. An unlabelled arrow from or to `[*]` is no step.
- An arrow into a state that holds others leads on to the start within it.
- A labelled arrow out of such a state leaves every state within it, unless one nearer to that
  state has the same stimulus. An unlabelled one is taken from the ends within it, if it has any.
- A choice point is no state: its branches are outcomes of the stimulus that led to it.
- Whatever is drawn and does not become part of the model is named in a warning or an error.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from holter.model.draft import Draft, DraftArc
from holter.model.formats.arrow_labels import split_label
from holter.model.formats.choices import Choices, check_uses_end, listed, with_bounds
from holter.model.formats.diagram import DOT_MARK, TOP, Arrow, Diagram
from holter.model.formats.shares import read_share
from holter.model.probabilities import fill_profiles
from holter.model.usage import DEFAULT_PROFILE, Arc
from holter.tables.names import quoted

_END = "\0end"  # before a block's id, this makes the id of the end within it; files hold no NUL


def draft_of_diagram(diagram: Diagram, path: Path, choices: Choices) -> Draft:
    findings = diagram.findings
    findings.raise_errors()
    flat = _FlatDiagram(diagram)
    arcs = _without_choice_points(flat.arcs(), diagram)
    if not arcs:
        raise diagram.error("the diagram has no arrow that is a step", None)
    _warn_of_labels(diagram)
    draft = Draft(path.stem, findings, arcs, choices.start or flat.start(path, choices))
    findings.raise_errors()
    return _bounded(draft, flat, path, choices)


class _FlatDiagram:
    """Resolves nested states and `[*]`, so that only plain states are left."""

    def __init__(self, diagram: Diagram) -> None:
        self._diagram = diagram
        self.marked_ends: dict[str, int] = {}  # by name, with the line of the mark
        self._blocks = {TOP, *diagram.parents.values()}
        self._starts: dict[str, list[Arrow]] = defaultdict(list)
        self._leaving: dict[str, list[Arrow]] = defaultdict(list)
        self._blocks_with_end = {a.block for a in diagram.arrows if a.target == DOT_MARK}
        self._states = dict.fromkeys(s for s in diagram.lines if s not in self._blocks)
        for arrow in diagram.arrows:
            if arrow.source == DOT_MARK:
                self._starts[arrow.block].append(arrow)
            else:
                self._leaving[arrow.source].append(arrow)
        diagram.names |= {TOP: "(start)", _END: "(end)"}
        for block in self._blocks - {TOP}:
            diagram.names[_END + block] = f"{diagram.name(block)} (end)"
            diagram.parents[_END + block] = block

    def start(self, path: Path, choices: Choices) -> str:
        diagram, marks = self._diagram, self._starts[TOP]
        if len(marks) > 1 and not all(mark.label for mark in marks):
            cause = f"the diagram marks {len(marks)} places to start; label each of those arrows"
            raise diagram.error(
                f"{cause}, or {choices.advice(path, '--start STATE')}", marks[1].line
            )
        first = diagram.arrows[0]
        if marks:
            state = self._entered(TOP, marks[0].line)
        else:
            *_, outermost = diagram.outwards(first.block or first.source)
            state = self._entered(
                outermost if self._starts[outermost] else first.source, first.line
            )
            cause = f"no start is marked, so a use starts in {quoted(diagram.name(state))}"
            diagram.findings.warn(cause, first.line)
        if state in diagram.choice_points:
            cause = "a use cannot start at a choice; label the arrow that leads to it"
            raise diagram.error(cause, diagram.lines[state])
        return diagram.name(state)

    def arcs(self) -> list[DraftArc]:
        diagram = self._diagram
        # A start whose arrows have labels is a state, as it waits for a stimulus.
        waiting = [b for b, marks in self._starts.items() if all(mark.label for mark in marks)]
        for arrow in diagram.arrows:
            if arrow.label and arrow.target == DOT_MARK:
                self._states[self._target(arrow)] = None
        steps: list[tuple[str, Arrow]] = []
        for state in dict.fromkeys([*waiting, *self._states]):
            arrows = self._starts[state] if state in waiting else []
            steps += ((state, arrow) for arrow in [*arrows, *self._arrows_from(state)])
            diagram.check_size(len(steps), diagram.lines.get(state))
        steps.sort(key=lambda step: step[1].line)
        arcs = [self._arc(state, arrow) for state, arrow in steps]
        self._check_states(arcs, waiting)
        return arcs

    def _arrows_from(self, state: str) -> Iterator[Arrow]:
        """Yield the state's own arrows, and those that it takes from the states that hold it."""
        nearer: set[str] = set()
        finished = False  # whether the state is an end of the block that comes next
        for holder in self._diagram.outwards(state):
            inherited = holder != state
            if inherited and state in self._diagram.choice_points:
                return
            waits = inherited and holder in self._blocks_with_end and not finished
            waits |= holder == state and state in self._blocks
            finished = holder.startswith(_END)
            for arrow in self._leaving[holder]:
                stimulus = split_label(arrow.label)[0]
                if stimulus in nearer or (waits and not stimulus):
                    continue
                if self._is_step(arrow):
                    yield arrow
                elif arrow.block == TOP:
                    self.marked_ends[self._diagram.name(state)] = arrow.line
                else:
                    finished = True
            nearer.update(filter(None, (split_label(a.label)[0] for a in self._leaving[holder])))

    def _is_step(self, arrow: Arrow) -> bool:
        from_choice = arrow.source in self._diagram.choice_points
        return bool(arrow.label) or arrow.target != DOT_MARK or from_choice

    def _target(self, arrow: Arrow, depth: int = 0) -> str:
        self._diagram.check_depth(depth, arrow.line)
        if arrow.target != DOT_MARK:
            return self._entered(arrow.target, arrow.line)
        onward = [each for each in self._leaving[arrow.block] if not split_label(each.label)[0]]
        return self._target(onward[0], depth + 1) if len(onward) == 1 else _END + arrow.block

    def _entered(self, state: str, line: int, depth: int = 0) -> str:
        diagram, marks = self._diagram, self._starts.get(state)
        diagram.check_depth(depth, line)
        if state not in self._blocks or (marks and all(mark.label for mark in marks)):
            return state
        if not marks or len(marks) > 1:
            cause = f"{quoted(diagram.name(state))} holds other states, so it needs one start"
            raise diagram.error(f"{cause} within it, as `[*] --> STATE`", line)
        return self._entered(marks[0].target, marks[0].line, depth + 1)

    def _arc(self, state: str, arrow: Arrow) -> DraftArc:
        diagram = self._diagram
        stimulus, share = split_label(arrow.label)
        target = diagram.name(self._target(arrow))
        stated = {DEFAULT_PROFILE: read_share(share, diagram.findings, arrow.line)} if share else {}
        arc = Arc(diagram.name(state), stimulus or f"to {target}", target)
        return DraftArc(arc, arrow.line, stated, arrow.details)

    def _check_states(self, arcs: list[DraftArc], waiting: list[str]) -> None:
        diagram = self._diagram
        joined = {state for arc, *_ in arcs for state in (arc.source, arc.target)}
        taken: set[str] = set()
        for state in dict.fromkeys([*waiting, *self._states]):
            name, line = diagram.name(state), diagram.lines.get(state)
            if name not in joined:
                diagram.findings.warn(f"left out {quoted(name)}, which no step joins", line)
            elif name in taken:
                diagram.findings.error(f"two states are called {quoted(name)}; rename one", line)
            taken.add(name)
        used = {entry.line for entry in arcs}
        for arrow in diagram.arrows:
            if arrow.source != DOT_MARK and self._is_step(arrow) and arrow.line not in used:
                passed_on = not arrow.label and arrow.source in self._blocks_with_end
                if not passed_on:
                    cause = "left out this arrow, as every inner state has its own for the stimulus"
                    diagram.findings.warn(cause, arrow.line)


def _without_choice_points(arcs: list[DraftArc], diagram: Diagram) -> list[DraftArc]:
    points = {diagram.name(point) for point in diagram.choice_points}
    points &= {entry.arc.source for entry in arcs}
    if not points:
        return arcs
    shares = fill_profiles(arcs, diagram.findings)[DEFAULT_PROFILE]
    branches: dict[str, list[tuple[DraftArc, float]]] = defaultdict(list)
    for entry, share in zip(arcs, shares, strict=True):
        branches[entry.arc.source].append((entry, share))
    known: dict[str, dict[str, float]] = {}

    def outcomes(state: str, line: int | None, depth: int = 0) -> dict[str, float]:
        diagram.check_depth(depth, line)
        if state in points and state not in known:
            found: dict[str, float] = defaultdict(float)
            for branch, share in branches[state]:
                for target, part in outcomes(branch.arc.target, branch.line, depth + 1).items():
                    found[target] += share * part
            known[state] = found
        return known.get(state, {state: 1.0})

    merged: dict[Arc, DraftArc] = {}
    for entry, share in zip(arcs, shares, strict=True):
        if entry.arc.source not in points:
            for target, part in outcomes(entry.arc.target, entry.line).items():
                arc = entry.arc._replace(target=target)
                before = merged[arc].probabilities[DEFAULT_PROFILE] if arc in merged else 0
                merged[arc] = DraftArc(arc, entry.line, {DEFAULT_PROFILE: before + share * part})
            diagram.check_size(len(merged), entry.line)
    diagram.findings.warn(
        f"the branches of {listed(sorted(points))} are outcomes of the stimulus before them;"
        " their conditions are not read"
    )
    return list(merged.values())


def _warn_of_labels(diagram: Diagram) -> None:
    arrows = [arrow for arrow in diagram.arrows if arrow.source not in diagram.choice_points]
    blocks_with_end = {arrow.block for arrow in arrows if arrow.target == DOT_MARK}
    steps = [a for a in arrows if a.label or DOT_MARK not in (a.source, a.target)]
    warn = diagram.findings.warn
    if bare := [a for a in steps if not a.label and a.source not in blocks_with_end]:
        warn("an arrow with no label gets the stimulus 'to STATE', after its target", bare[0].line)
    if guarded := [a for a in steps if re.search(r"\[[^][]+\]| / ", a.label)]:
        cause = "a guard or an action is only part of the stimulus's name, and forbids no use"
        warn(f"{cause}: {listed([a.label for a in guarded])}", guarded[0].line)
    plain = [a for a in steps if not split_label(a.label)[1]]
    if unread := [a for a in plain if re.search(r"(?<![\w.])0\.\d+\W*$|\d ?%\W*$", a.label)]:
        cause = "took the number as part of the name; a probability is written `press (0.3)`"
        warn(f"{cause}: {listed([a.label for a in unread])}", unread[0].line)
    # `battery low (10%)` may be meant as a name, and no sum would show it.
    blank = {arrow.source for arrow in plain}
    if partial := [a for a in steps if split_label(a.label)[1] and a.source in blank]:
        cause = "took the number as a probability, and gave what is left to the other arrows"
        warn(f"{cause}: {listed([a.label for a in partial])}", partial[0].line)


def _bounded(draft: Draft, flat: _FlatDiagram, path: Path, choices: Choices) -> Draft:
    """Settle where a use ends. A state cannot both end a use and let it go on."""
    warn, marked = draft.findings.warn, flat.marked_ends
    sources = {arc.source for arc, *_ in draft.arcs}
    has_end = bool(choices.ends) or any(arc.target not in sources for arc, *_ in draft.arcs)
    ends = list(choices.ends)
    for state in (each for each in marked if each in sources and each not in choices.ends):
        cause = f"{quoted(state)} is marked as an end but has arrows out"
        cure = "to make ending a choice, label the arrow to the end"
        if has_end or (draft.start in marked and state != draft.start):
            warn(f"{cause}, so a use goes on from it; {cure}", marked[state])
        elif state != draft.start:
            warn(f"{cause}, which are left out; {cure}", marked[state])
            ends.append(state)
    first = [entry for entry in draft.arcs if entry.arc.source == draft.start]
    start = choices.start
    if not (has_end or ends or start) and draft.start == "(start)" and len(first) == 1:
        arc, line, *_ = first[0]
        if all(entry.arc.target != draft.start for entry in draft.arcs):
            cause = f"a use ends on its return to {quoted(arc.target)}, so {quoted(arc.stimulus)}"
            warn(f"{cause} is set-up and no part of a use", line)
            draft.arcs.remove(first[0])
            draft.start = arc.target
    draft = with_bounds(draft, Choices(tuple(ends), start))
    draft.findings.raise_errors()
    sources = {arc.source for arc, *_ in draft.arcs}
    sinks = frozenset(arc.target for arc, *_ in draft.arcs if arc.target not in sources)
    if unmarked := sorted(sinks - {*marked, *ends, "(end)"}):
        warn(f"a use ends where no arrow leads on: {listed(unmarked)}")
    else:
        draft.ends = sinks  # otherwise they are checked for misspelling
    if draft.start in sources:
        check_uses_end(draft, draft.start, sinks, path, choices)
    return draft
