"""Recognising a header: which cell names which column, and in what unit."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from holter.tables.doubts import Doubt
from holter.tables.names import closest, folded, quoted
from holter.tables.selection import IGNORE, Selection, flag

SYNONYMS = {
    "from": "from state, source, source state, src, state, current state, start state, origin",
    "to": "to state, target, target state, dst, dest, destination, destination state, next,"
    " next state, new state, end state, expected state",
    "stimulus": "stimuli, event, input, action, trigger, command",
    "probability": "probabilities, prob, p, chance, likelihood, weight, share, percent,"
    " percentage, transition probability",
    "use": "use id, use no, use number, use case, run, run id, test, test id, test case,"
    " test case id, case, case id, session, session id, trial",
    "result": "results, outcome, verdict, status, pass/fail, test result",
    "time": "timestamp, datetime, date/time, t, elapsed, elapsed time, uptime, seconds",
    "date": "day",
    "class": "data class, input class",
    "runs": "run count, tests, trials, executions",
    "severity": "sev, criticality",
    "device": "device id, device name, unit id, board, dut, serial, serial number",
    "build": "build id, firmware, firmware version, fw, fw version, version, release",
    "passed": "pass, passes, ok, successes, success, pass count, passed count",
    "failed": "fail, fails, failures, failure, fail count, failed count",
}

_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|(%)|[\s_](s|secs?|seconds|ms|us|min|h|hours|utc))")


class Layout(NamedTuple):
    """One kind of table. Its rows are given in the order of `columns`."""

    kind: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    doubts: tuple[Doubt, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional


class Heading(NamedTuple):
    """A column's place in the header, its text and the unit that the text names."""

    position: int
    unit: str  # as in "time (ms)", "time_ms" or "probability %"; in lower case
    text: str


@cache
def _names_of(column: str) -> tuple[set[str], set[str]]:
    """Return the column's own name, and then its synonyms."""
    return {folded(column)}, {folded(name) for name in SYNONYMS.get(column, column).split(",")}


def match_headings(
    cells: Sequence[str], layout: Layout, selection: Selection | None = None
) -> dict[str, list[Heading]]:
    """Return the cells that name each column: the user's choice, its own name, or a synonym."""
    found = {}
    chosen, rest = (selection or Selection()).split(cells)
    spellings = [name_and_unit(cell) for cell in rest]
    for column in layout.columns:
        if column in chosen:
            places = dict.fromkeys(chosen[column])
            found[column] = [Heading(n, name_and_unit(cells[n])[1], cells[n]) for n in places]
            continue
        for names in _names_of(column):
            headings = [
                Heading(position, unit, cells[position])
                for position, (name, unit) in enumerate(spellings)
                if name in names
            ]
            if headings:
                found[column] = headings
                break
    return found


def choose_headings(
    cells: Sequence[str], layout: Layout, selection: Selection | None = None
) -> dict[str, Heading]:
    """Return the one cell for each column. Raise ValueError rather than pick or overlook one."""
    found = match_headings(cells, layout, selection)
    for column, headings in found.items():
        if len(headings) > 1:
            names = " and ".join(quoted(heading.text) for heading in headings[:2])
            cure = _or_pass(column, headings[0].text, selection)
            raise ValueError(f"both {names} could be the column '{column}'; rename one{cure}")
    used = {headings[0].position for headings in found.values()}
    used |= selection.settled(cells) if selection else set()
    absent = [column for column in layout.columns if column not in found]
    for position, cell in enumerate(cells):
        if position not in used and (meant := closest(name_and_unit(cell)[0], absent, 0.8)):
            raise ValueError(
                f"unknown column {quoted(cell)}; did you mean '{meant}'? If not, name it less alike"
                + _or_pass(IGNORE, cell, selection)
            )
    return {column: headings[0] for column, headings in found.items()}


def _or_pass(role: str, heading: str, selection: Selection | None) -> str:
    if selection is None:
        return ""
    return f", or pass {flag('--column', role, heading)}{selection.flags_hint}"


def name_and_unit(cell: str) -> tuple[str, str]:
    cell = cell[:100].strip("#:* ").casefold()
    if parts := _UNIT.fullmatch(cell):
        return folded(parts[1]), (parts[2] or parts[3] or parts[4] or "").strip()
    return folded(cell), "%" if cell.startswith("percent") else ""
