"""What a user may have to say about a model file: where a use starts and ends, and more."""

import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path

from holter.core.errors import InputError
from holter.core.text import counted, printable
from holter.model.build import reachable
from holter.model.draft import Draft, Findings
from holter.tables.encoding import detect_encoding, reading
from holter.tables.names import quoted, suggestion
from holter.tables.selection import Selection

MAX_TEXT_BYTES = 32 << 20


@dataclass(frozen=True)
class Choices:
    """What the user says about a model file where its format leaves the matter open."""

    ends: tuple[str, ...] = ()
    start: str | None = None
    ignore_guards: bool = False
    sheet: str | None = None
    selection: Selection = field(default_factory=Selection)  # of a table's columns and rows

    def advice(self, path: Path, flags: str) -> str:
        """Only `holter model` takes these flags, so the advice that fits all is to convert."""
        words = ["holter", "model", str(path)]
        words += [word for end in self.ends for word in ("--end", end)]
        words += ["--start", self.start] if self.start else []
        words += ["--ignore-guards"] if self.ignore_guards else []
        command = printable(f"{shlex.join(words)} {flags} --write MODEL.toml")
        return f"convert it first with `{command}`"


def read_text(path: Path, findings: Findings) -> str:
    with reading(path):
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise InputError(f"such a model may have at most {MAX_TEXT_BYTES >> 20} MB", path)
        return path.read_text(detect_encoding(path, findings.warnings.append))


def listed(names: list[str]) -> str:
    return ", ".join(map(quoted, names[:8])) + ", ..." * (len(names) > 8)


def with_bounds(draft: Draft, choices: Choices) -> Draft:
    """Return the part of the draft that lies between the chosen start and ends."""
    if not draft.arcs or not (choices.start or choices.ends):
        return draft
    states = dict.fromkeys(s for entry in draft.arcs for s in (entry.arc.source, entry.arc.target))
    for state in filter(None, (choices.start, *choices.ends)):
        if state not in states:
            cause = f"there is no state {quoted(state)}{suggestion(state, states)}"
            raise InputError(cause, draft.findings.path)
    start = choices.start or draft.start or draft.arcs[0].arc.source
    ends = set(choices.ends) - {start}
    arcs = [entry for entry in draft.arcs if entry.arc.source not in ends]
    cut = without_unreached(replace(draft, arcs=arcs, start=start))
    left = {entry.arc.target for entry in cut.arcs} - {entry.arc.source for entry in cut.arcs}
    for end in sorted(ends - left):
        cut.findings.error(f"no use reaches the end {quoted(end)} from {quoted(start)}")
    if start in choices.ends and left:
        cut.findings.error(
            f"the start, {quoted(start)}, can be an end only if it is the only one,"
            f" and uses also end at {listed(sorted(left))}"
        )
    if draft.ends is not None or left == ends:
        cut.ends = frozenset(left & (ends | (draft.ends or set())))
    return cut


def without_unreached(draft: Draft) -> Draft:
    hops = [(entry.arc.source, entry.arc.target) for entry in draft.arcs]
    reached = reachable([draft.start or hops[0][0]], hops)
    if lost := list(dict.fromkeys(s for hop in hops for s in hop if s not in reached)):
        draft.findings.warn(
            f"left out {counted(len(lost), 'state')} that no use reaches: {listed(lost)}"
        )
    return replace(draft, arcs=[entry for entry in draft.arcs if entry.arc.source in reached])


def check_uses_end(
    draft: Draft, start: str, ends: frozenset[str], path: Path, choices: Choices
) -> None:
    """Refuse a drawing in which a use could go on for ever, and name the flag that cures it."""
    hops = [(entry.arc.source, entry.arc.target) for entry in draft.arcs]
    reached = reachable([start], hops)
    free = reachable(ends or [start], ((target, source) for source, target in hops))
    trapped = {arc.source: line for arc, line, *_ in draft.arcs if arc.source not in free}
    trapped = {state: line for state, line in trapped.items() if state in reached}
    if not trapped:
        return
    goal = "an end" if ends else f"the start, {quoted(start)},"
    cure = f"To say where it ends, {choices.advice(path, '--end STATE')}"
    if not ends and (home := _entry_of_only_loop([hop for hop in hops if hop[0] in reached])):
        advice = replace(choices, start=None).advice(path, shlex.join(["--start", home]))
        cure = f"If what comes before {quoted(home)} is set-up, {advice}"
    cause = f"a use would never end, as {goal} cannot be reached from {listed(list(trapped))}"
    raise InputError(f"{cause}. {cure}", path, next(iter(trapped.values())))


def _entry_of_only_loop(hops: list[tuple[str, str]]) -> str | None:
    """If every walk comes to stay in one set of states, return a state by which it is entered."""
    from scipy.sparse import coo_array, csgraph  # slow to load

    states = dict.fromkeys(state for hop in hops for state in hop)
    numbers = {state: number for number, state in enumerate(states)}
    cells = ([numbers[source] for source, _ in hops], [numbers[target] for _, target in hops])
    matrix = coo_array(([1] * len(hops), cells), shape=(len(states), len(states)))
    _, labels = csgraph.connected_components(matrix, connection="strong")
    parts = dict(zip(states, labels, strict=True))
    crossings = [(source, target) for source, target in hops if parts[source] != parts[target]]
    closed = set(labels) - {parts[source] for source, _ in crossings}
    entries = (target for _, target in crossings if parts[target] in closed)
    return next(entries, None) if len(closed) == 1 else None
