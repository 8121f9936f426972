"""The layouts of failure data: SFRAT, C-SFRAT, Rsrat, CASRE and a tracker's dates.

- The columns decide the layout. Test time is preferred to dates where a file has both.
- Data that could be read in two ways are refused, or read with a warning that says how.
- Gaps are preferred to times, and cumulative counts to counts. A disagreement earns a warning.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from holter.core.errors import InputError
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.log import FailureLog
from holter.studies.growth.sheet import DATE, Sheet, open_sheet
from holter.tables.encoding import Warn
from holter.tables.times import TimeReader

_DAY_S = 86_400
_MAX_STRAY_SHARE = 0.05
_MAX_DAYS = 36_525


def read_failure_table(path: Path, sheet_name: str | None, warn: Warn) -> FailureLog:
    sheet = open_sheet(path, sheet_name, warn)
    if not sheet.positions:
        _name_columns(sheet)
    if "time" in sheet and "date" not in sheet and any(map(DATE.search, sheet.texts("time")[:1])):
        sheet.positions["date"] = sheet.positions.pop("time")
    if "date" in sheet and not _has_test_time(sheet):
        return _dates(sheet)
    if not sheet.rows:
        return FailureLog(
            FailureTimes(np.empty(0), 0), sheet.units.get("gap") or sheet.units.get("time")
        )
    if "count" in sheet or "cumulative" in sheet:
        return _counts(sheet)
    if "fault" in sheet and "gap" not in sheet:
        return _rsrat(sheet)
    _check_numbering(sheet)
    return _gaps(sheet) if "gap" in sheet else _times(sheet)


def _has_test_time(sheet: Sheet) -> bool:
    """Test time is a better axis than the dates beside it. A time of day is not test time."""
    return "gap" in sheet or ("time" in sheet and ":" not in "".join(sheet.texts("time")[:1]))


def _name_columns(sheet: Sheet) -> None:
    """Settle what the columns of a file with no header are, and say so."""
    first = sheet.rows[0][1]
    for row, (_, cells) in enumerate(sheet.rows):
        if len(cells) != len(first):
            cause = f"this row has {len(cells)} values and the first has {len(first)}"
            raise sheet.error(cause, row)
    if DATE.search(first[0]):
        if len(first) > 1:
            raise sheet.error("add a header, with 'date' over the day of each failure")
        sheet.positions = {"date": 0}
    elif sheet.casre_unit and len(first) > 1:
        if len(first) > 3:
            raise sheet.error("a CASRE row is a number, a gap and a severity; or add a header", 0)
        sheet.positions, sheet.units = {"number": 0, "gap": 1}, {"gap": sheet.casre_unit}
    elif len(first) == 1:
        sheet.positions, sheet.units = {"gap": 0}, {"gap": sheet.casre_unit}
        if all(a <= b for a, b in pairwise(sheet.numbers("gap"))):
            raise sheet.error("these may be gaps or times: add a first line, 'gap' or 'time'")
        sheet.warn("with no header, these are read as gaps; if they are counts, head them 'count'")
    elif len(sheet.rows) == 1:
        raise sheet.error("put each failure or interval on a line of its own, below a header")
    else:
        sheet.positions = {"time": 0, "count": 1, "third": 2}
        if len(first) > 2 and _agree(sheet.numbers("third"), [*accumulate(sheet.numbers("count"))]):
            raise sheet.error("these may be gaps or counts: add a first line, FN,IF,FT or T,FC,CFC")
        sheet.warn(
            "with no header, the first two columns are read as the end of an interval and its"
            " count of failures (T,FC); if they are not, add a header such as FN,IF"
        )


def _agree(ours: Sequence[float], theirs: Sequence[float]) -> bool:
    return all(map(math.isclose, ours, theirs))


def _cross_check(sheet: Sheet, column: str, expected: Sequence[float], winner: str) -> None:
    """Warn where a column that is not used disagrees with the one that is."""
    if column not in sheet:
        return
    try:
        stated = sheet.numbers(column)
    except InputError as error:
        sheet.report(f"{error} (the {winner} are used instead)")
        return
    for row, (ours, theirs) in enumerate(zip(expected, stated, strict=False)):
        if not math.isclose(ours, theirs, rel_tol=1e-6):
            cause = f"the {column} is {theirs:.12g}, but the {winner} give {ours:.12g}"
            sheet.warn(f"{cause}; the {winner} are used", row)
            return


def _check_numbering(sheet: Sheet) -> None:
    texts = sheet.texts("number") if "number" in sheet else []
    for row, text in enumerate(texts):
        if text.isdecimal() and text.lstrip("0") != str(row + 1):
            cause = f"failure {text[:20]} stands where {row + 1} should"
            sheet.warn(f"{cause}: are rows missing, repeated or out of order?", row)
            return


def _not_negative(sheet: Sheet, values: Sequence[float], cause: str) -> None:
    for row, value in enumerate(values):
        if value < 0:
            raise sheet.error(cause, row)


def _steps(values: Sequence[float]) -> list[float]:
    return [after - before for before, after in pairwise([0, *values])]


def _gaps(sheet: Sheet) -> FailureLog:
    gaps = sheet.numbers("gap")
    quiet = -gaps.pop() if gaps[-1] < 0 else 0
    _not_negative(sheet, gaps, "only the last gap may be negative, for time with no failure")
    times = tuple(accumulate(gaps))
    if sheet.units.get("time") == sheet.units.get("gap"):
        _cross_check(sheet, "time", times, "gaps")
    return FailureLog(
        FailureTimes(np.array(times), max(times, default=0) + quiet), sheet.units.get("gap")
    )


def _times(sheet: Sheet) -> FailureLog:
    times = sheet.numbers("time")
    _not_negative(sheet, _steps(times), "time runs back: sort the rows, or head the column 'gap'")
    return FailureLog(FailureTimes(np.array(times), times[-1]), sheet.units.get("time"))


def _counts(sheet: Sheet) -> FailureLog:
    if "cumulative" in sheet:
        counts = [int(step) for step in _steps(sheet.counts("cumulative"))]
        _not_negative(sheet, counts, "the cumulative count falls here")
        _cross_check(sheet, "count", counts, "cumulative counts")
    else:
        counts = sheet.counts("count")
    if "time" in sheet:
        ends = sheet.numbers("time")
        if set(counts) == {1}:
            ends = _with_strays_sorted(sheet, ends)
        _not_negative(sheet, _steps(ends), "time runs back: each row gives the end of its interval")
    elif "gap" in sheet:
        raise sheet.error("it has both gaps and counts, and no interval ends (T); remove one")
    else:
        sheet.warn("there is no column of interval ends (T), so each row is one unit of time")
        ends = [row + 1.0 for row in range(len(counts))]
    return _intervals(sheet, ends, counts)


def _with_strays_sorted(sheet: Sheet, ends: list[float]) -> list[float]:
    """With one failure a row, order does not matter. But many strays suggest lengths, not ends."""
    strays = [row for row, step in enumerate(_steps(ends)) if step < 0]
    if not 0 < len(strays) <= len(ends) * _MAX_STRAY_SHARE:
        return ends
    sheet.warn("time runs back here; each row is one failure, so the rows are sorted", strays[0])
    return sorted(ends)


def _intervals(sheet: Sheet, ends: Sequence[float], counts: Sequence[int]) -> FailureLog:
    """An interval of no length joins the one before it."""
    merged: Counter[float] = Counter()
    for row, (end, count) in enumerate(zip(ends, counts, strict=True)):
        if end == 0 and count:
            raise sheet.error("failures in no time: give the end of each interval", row)
        if end in merged:
            sheet.warn("this interval ends with the one above, so their counts are added", row)
        if end:
            merged[end] += count
    return FailureLog(
        FailureCounts(np.array([*merged]), np.array([*merged.values()])), sheet.units.get("time")
    )


def _rsrat(sheet: Sheet) -> FailureLog:
    """Each row is an interval's length, the failures inside it, and whether one ends it."""
    lengths = sheet.numbers("time") if "time" in sheet else [1.0] * len(sheet.rows)
    _not_negative(sheet, lengths, "the length of an interval cannot be negative")
    inside = sheet.counts("fault")
    if "indicator" not in sheet and all(a < b for a, b in pairwise(lengths)):
        raise sheet.error(
            "these times may be the intervals' ends or their lengths: for ends head the columns"
            " T,FC, and for lengths add a column 'indicator' of zeros"
        )
    at_end = sheet.counts("indicator") if "indicator" in sheet else [0] * len(inside)
    _not_negative(sheet, [1 - mark for mark in at_end], "an indicator is 0 or 1")
    ends = list(accumulate(lengths))
    if not any(inside):
        times = tuple(end for end, mark in zip(ends, at_end, strict=True) if mark)
        return FailureLog(FailureTimes(np.array(times), ends[-1]), sheet.units.get("time"))
    if any(at_end):
        sheet.warn("it mixes counts and exact times, so each exact one is counted in its interval")
    return _intervals(sheet, ends, [a + b for a, b in zip(inside, at_end, strict=True)])


def _dates(sheet: Sheet) -> FailureLog:
    """Dates alone are counts by the day: no hour is invented for them."""
    if "count" in sheet or "cumulative" in sheet:
        raise sheet.error("beside counts, a date may begin or end its interval: add a column T")
    if not sheet.rows:
        return FailureLog(FailureTimes(np.empty(0), 0), "d", "calendar")
    texts = sheet.texts("date")
    if "time" in sheet:
        pairs = zip(texts, sheet.texts("time"), strict=True)
        texts = [day and f"{day.removesuffix(' 00:00:00')} {hour}" for day, hour in pairs]
    texts = [text if ":" in text or not text else f"{text} 00:00:00" for text in texts]
    reader = TimeReader("", sheet.delimiter, lambda: texts)
    seconds = sorted(sheet.parsed("date", texts, reader.seconds))
    days = [(second - seconds[0] // _DAY_S * _DAY_S) / _DAY_S for second in seconds]
    if days[-1] > _MAX_DAYS:
        raise sheet.error("the dates span over 100 years; is one mistyped?")
    sheet.warn(
        "time is in calendar days from the start of the first failure's day, so the figures hold"
        " only if testing went on at an even pace"
    )
    if any(day % 1 for day in days):
        return FailureLog(FailureTimes(np.array(days), days[-1]), "d", "calendar")
    by_day, span = Counter(map(int, days)), range(int(days[-1]) + 1)
    counts = FailureCounts(np.array(span) + 1.0, np.array([by_day[day] for day in span]))
    return FailureLog(counts, "d", "calendar")
