"""What the headings of failure data mean.

- A role that the user gives comes first, then a name that other tools use, then plain English.
- Plain English only fills a gap: it never displaces a column that has one of the usual names.
"""

import re
from collections.abc import Sequence

from holter.tables.columns import name_and_unit
from holter.tables.names import folded
from holter.tables.selection import Selection

_NAMES = {
    "number": "fn, failure, failure number, failure no",
    "gap": "if, gap, gaps, tbf, time between failures, interfailure time, interfailure times",
    "time": "ft, t, time, times, failure time, failure times, cumulative time, end, interval end",
    "start": "start, begin, from, start time, interval start, period start",
    "length": "interval length, period length",
    "count": "fc, count, counts, failures, failure count",
    "cumulative": "cfc, cumulative, cumulative count, cumulative failures",
    "fault": "fault",
    "indicator": "indicator",
    "date": "date, dates, datetime, date/time, timestamp, created, created at, created on,"
    " created date, date created, creation date, creation time, opened, opened at, date opened,"
    " reported, reported on, date reported, submitted, date submitted, failure date",
}
ROLES = tuple(_NAMES)
_ROLE_OF = {folded(name): role for role, names in _NAMES.items() for name in names.split(",")}

# These match a heading without its spaces, as `folded` gives it.
_FAILURE = "(failure|fault|defect|bug|error|crash)(e?s)?"
_TIME = "(cpu|execution|operating|running|run|test)?(time|hours|minutes|seconds|days)"
_HOW_MANY = "(numberof|noof|numof|num|countof|#of)"
_PLAIN_ENGLISH = {
    "gap": rf"({_TIME}|gaps?|intervals?)(between|since(the)?(last|previous|prior)){_FAILURE}"
    rf"|{_TIME}(since(last|previous)|tonext{_FAILURE})|interarrivaltimes?|gaplength",
    "time": rf"{_TIME}(of|at){_FAILURE}|(cumulative|cum|elapsed){_TIME}|endtime|periodend"
    rf"|endof(the)?(interval|period)|{_TIME}since(the)?start",
    "cumulative": rf"(cumulative|cum|accumulated|runningtotalof){_HOW_MANY}?{_FAILURE}(count)?"
    rf"|{_FAILURE}(sofar|todate)|runningtotal",
    "count": rf"({_HOW_MANY}|new){_FAILURE}(found|detected|observed|seen)?"
    rf"|{_FAILURE}(found|detected|observed|seen|per(day|week|month|interval|period))",
    "date": rf"dateof{_FAILURE}|date(found|detected)|(found|detected)(on|at)",
}
_SYMBOLS = {"c(i)": "cumulative", "n(t)": "cumulative"}
_AXES = {"gap", "time", "date"}
_COUNTS = {"count", "cumulative", "fault"}
ENOUGH = _AXES | _COUNTS  # any one makes a header
_DISPLACED_BY = {
    "gap": ENOUGH,
    "time": _AXES,
    "date": ENOUGH,
    "count": _COUNTS | {"gap"},
    "cumulative": _COUNTS | {"gap"},
}


def usual_roles(cells: Sequence[str], selection: Selection) -> dict[str, list[int]]:
    """Return the places of each role that a row names. `FT` puts `FT (ms)` aside."""
    chosen, rest = selection.split(cells)
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(rest):
        if cell and not cell[0].isdigit() and (role := _ROLE_OF.get(name_and_unit(cell)[0])):
            found.setdefault(role, []).append(position)
    for role, places in found.items():
        if len({name_and_unit(cells[place])[0] for place in places}) == 1:
            found[role] = [p for p in places if not name_and_unit(cells[p])[1]] or places
    # Where two roles give the same thing, the one that the user chose must be the one read.
    for rivals in (_AXES | {"length"}, _COUNTS):
        if rivals & chosen.keys():
            kept = {"date", "time"} if chosen.keys() & _AXES == {"time"} else set()
            found = {role: found[role] for role in found if role not in rivals - kept}
    return found | chosen


def all_roles(cells: Sequence[str], selection: Selection) -> dict[str, list[int]]:
    """Return the usual roles, and those that headings in plain English add."""
    usual = usual_roles(cells, selection)
    taken = {place for places in usual.values() for place in places}
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(selection.split(cells)[1]):
        role = _plain_role(cell) if cell and position not in taken else None
        if role and _DISPLACED_BY[role].isdisjoint(usual):
            found.setdefault(role, []).append(position)
    return found | usual


def _plain_role(cell: str) -> str | None:
    name = name_and_unit(cell)[0]
    roles = (role for role, pattern in _PLAIN_ENGLISH.items() if re.fullmatch(pattern, name))
    return next(roles, _SYMBOLS.get(folded(cell)))
