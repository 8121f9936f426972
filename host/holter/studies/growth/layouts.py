"""The layouts of failure data: SFRAT, C-SFRAT, Rsrat, CASRE and a tracker's dates.

- The columns decide the layout. Test time is preferred to dates where a file has both.
- Data that could be read in two ways are refused, or read with a warning that says how.
- Gaps are preferred to times, and cumulative counts to counts. A disagreement earns a warning.
- Time between periods was not watched, so it is taken off the axis.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, compress, pairwise
from pathlib import Path

import numpy as np

from holter.core.errors import InputError
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.headings import usual_roles
from holter.studies.growth.log import FailureLog, converted
from holter.studies.growth.sheet import DATE, Sheet, open_sheet
from holter.studies.growth.unused import check_unused, end_marks
from holter.tables.encoding import Warn
from holter.tables.names import quoted
from holter.tables.selection import Selection, flag
from holter.tables.times import TimeReader

_DAY_S = 86_400
_MAX_STRAY_SHARE = 0.05
_MAX_DAYS = 36_525


def read_failure_table(
    path: Path, sheet_name: str | None, warn: Warn, selection: Selection | None = None
) -> FailureLog:
    selection = selection or Selection()
    sheet = open_sheet(path, sheet_name, warn, selection)
    if sheet.rows_left_out and not sheet.rows:
        raise sheet.error("no row has all that --where asks for")
    if not sheet.positions:
        _name_columns(sheet)
    log = _read_layout(sheet)
    read = selection.note(path, sheet.header, sheet.positions, len(sheet.rows_left_out))
    if read.rows_left_out:
        sheet.warn(read.rows_warning)
    return log


def _read_layout(sheet: Sheet) -> FailureLog:
    if "time" in sheet and "date" not in sheet and any(map(DATE.search, sheet.texts("time")[:1])):
        sheet.positions["date"] = sheet.positions.pop("time")
    _check_plain_count(sheet)
    if "date" in sheet and not _has_test_time(sheet):
        sheet.keep_only("date", "time", "count", "cumulative", "indicator")
        check_unused(sheet)
        return _dates(sheet)
    if not sheet.rows:
        return FailureLog(
            FailureTimes(np.empty(0), 0), sheet.units.get("gap") or sheet.units.get("time")
        )
    if "count" in sheet or "cumulative" in sheet:
        if "gap" in sheet and "time" not in sheet:
            raise sheet.error("it has both gaps and counts, and no interval ends (T); remove one")
        has_start = "start" in sheet and _is_amount(sheet.texts("start")[0])
        axis = ["time", *["start"] * has_start] if "time" in sheet else ["length"]
        sheet.keep_only("count", "cumulative", *axis)
        check_unused(sheet)
        return _counts(sheet)
    if "fault" in sheet and "gap" not in sheet:
        sheet.keep_only("time", "fault", "indicator")
        check_unused(sheet)
        return _rsrat(sheet)
    sheet.keep_only("number", "gap", "time", "indicator")
    check_unused(sheet)
    if not sheet.rows_left_out:
        _check_numbering(sheet)
    return _gaps(sheet) if "gap" in sheet else _times(sheet)


def _is_amount(text: str) -> bool:
    return text[:1].isdigit() and ":" not in text and not DATE.search(text)


def _check_plain_count(sheet: Sheet) -> None:
    """A heading such as 'Number of failures' also stands over running totals."""
    if "count" not in sheet or "count" in usual_roles(sheet.header, sheet.selection):
        return
    if sheet.texts("count") == [str(row + 1) for row in range(len(sheet.rows))]:
        if "time" in sheet or "date" in sheet:
            del sheet.positions["count"]  # it numbers the failures
        return
    counts, heading = sheet.counts("count"), sheet.header[sheet.positions["count"]]
    if "cumulative" not in sheet and counts == sorted(counts) and len(set(counts)) > 2:
        raise sheet.error(
            f"{quoted(heading)} never falls, so it may be a running total: pass"
            f" {flag('--column', 'cumulative', heading)} or {flag('--column', 'count', heading)}"
        )


def _failed(sheet: Sheet) -> list[bool]:
    """Return whether each row is a failure, and not only the end of some observation."""
    if "indicator" in sheet:
        marks = sheet.counts("indicator")
        _not_negative(sheet, [1 - mark for mark in marks], "an indicator is 0 or 1")
        return list(map(bool, marks))
    ends = end_marks(sheet)
    for row in ends:
        sheet.warn("this row is read as the end of observation, and not as a failure", row)
    return [row not in ends for row in range(len(sheet.rows))]


def _failure_times(times: Sequence[float], failed: Sequence[bool], end: float) -> FailureTimes:
    return FailureTimes(np.array(list(compress(times, failed))), end)


def _has_test_time(sheet: Sheet) -> bool:
    """Test time is a better axis than the dates beside it. A time of day is not test time."""
    return "gap" in sheet or ("time" in sheet and ":" not in "".join(sheet.texts("time")[:1]))


def _name_columns(sheet: Sheet) -> None:
    """Settle what the columns of a file with no header are, and say so."""
    first = sheet.rows[0][1]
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
        if all(a <= b for a, b in pairwise(sheet.times("gap"))):
            raise sheet.error("these may be gaps or times: add a first line, 'gap' or 'time'")
        sheet.warn("with no header, these are read as gaps; if they are counts, head them 'count'")
    elif len(sheet.rows) == 1:
        raise sheet.error("put each failure or interval on a line of its own, below a header")
    else:
        sheet.positions = {"time": 0, "count": 1, "third": 2}
        if len(first) > 2 and _agree(sheet.numbers("third"), [*accumulate(sheet.numbers("count"))]):
            raise sheet.error("these may be gaps or counts: add a first line, FN,IF,FT or T,FC,CFC")
        del sheet.positions["third"]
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
        stated = sheet.times(column)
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
    if sheet.rows_left_out:
        raise sheet.error(
            "a gap runs from the row above, so --where would lose time: read the failures' times"
            " with --column time=HEADING, or add a column 'indicator' with 0 for rows to pass over"
        )
    gaps, failed = sheet.times("gap"), _failed(sheet)
    quiet = -gaps.pop() if gaps[-1] < 0 else 0
    _not_negative(sheet, gaps, "only the last gap may be negative, for time with no failure")
    times = tuple(accumulate(gaps))
    if sheet.units.get("time") == sheet.units.get("gap"):
        _cross_check(sheet, "time", times, "gaps")
    end = max(times, default=0) + quiet
    return FailureLog(_failure_times(times, failed, end), sheet.units.get("gap"))


def _times(sheet: Sheet) -> FailureLog:
    times = sheet.times("time")
    _not_negative(sheet, _steps(times), "time runs back: sort the rows, or head the column 'gap'")
    return FailureLog(_failure_times(times, _failed(sheet), times[-1]), sheet.units.get("time"))


def _counts(sheet: Sheet) -> FailureLog:
    if "cumulative" in sheet:
        counts = [int(step) for step in _steps(sheet.counts("cumulative"))]
        _not_negative(sheet, counts, "the cumulative count falls here")
        _cross_check(sheet, "count", counts, "cumulative counts")
    else:
        counts = sheet.counts("count")
    if sheet.rows_left_out and "cumulative" in sheet and "start" in sheet:
        raise sheet.error(
            "a running total still holds the failures of rows that --where leaves out"
        )
    if "start" in sheet:
        return _periods(sheet, counts)
    if "time" in sheet:
        ends = sheet.times("time")
        if set(counts) == {1}:
            ends = _with_strays_sorted(sheet, ends)
        _not_negative(sheet, _steps(ends), "time runs back: each row gives the end of its interval")
    elif "length" in sheet:
        lengths = sheet.times("length")
        _not_negative(sheet, lengths, "the length of an interval cannot be negative")
        ends, sheet.units["time"] = list(accumulate(lengths)), sheet.units["length"]
    else:
        sheet.warn("there is no column of interval ends (T), so each row is one unit of time")
        ends = [row + 1.0 for row in range(len(counts))]
    return _intervals(sheet, ends, counts)


def _periods(sheet: Sheet, counts: Sequence[int]) -> FailureLog:
    """Each row has its own start and end, and only the time inside the rows was watched."""
    starts, ends = sheet.times("start"), sheet.times("time")
    if (own := sheet.units["start"]) and (unit := sheet.units["time"] or own):
        starts, sheet.units["time"] = [converted(start, own, unit) for start in starts], unit
    pauses = [start - end for start, end in zip(starts[1:], ends, strict=False)]
    if pauses and min(pauses) == 1 and min(starts) >= 1 and not any(end % 1 for end in ends):
        sheet.warn("periods such as 1 to 7 and 8 to 14 are read as including both their ends")
        starts, pauses = [start - 1 for start in starts], [pause - 1 for pause in pauses]
    overlaps = [0, *(round(pause, 9) for pause in pauses)]
    _not_negative(sheet, overlaps, "this period starts before the one above has ended")
    lengths = [end - start for start, end in zip(starts, ends, strict=True)]
    _not_negative(sheet, lengths, "this period ends before it starts")
    log = _intervals(sheet, list(accumulate(lengths)), counts)
    if math.isclose(log.end, ends[-1]):
        return log
    unwatched = ends[-1] - log.end
    sheet.warn(f"the periods leave out {unwatched:.12g} of the time, which counts as not watched")
    return replace(log, unwatched=unwatched)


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
    lengths = sheet.times("time") if "time" in sheet else [1.0] * len(sheet.rows)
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
    moments = sorted(zip(sheet.parsed("date", texts, reader.seconds), _failed(sheet), strict=True))
    seconds, failed = zip(*moments, strict=True)
    days = [(second - seconds[0] // _DAY_S * _DAY_S) / _DAY_S for second in seconds]
    if days[-1] > _MAX_DAYS:
        raise sheet.error("the dates span over 100 years; is one mistyped?")
    sheet.warn(
        "time is in calendar days from the start of the first failure's day, so the figures hold"
        " only if testing went on at an even pace"
    )
    if any(day % 1 for day in days):
        return FailureLog(_failure_times(days, failed, days[-1]), "d", "calendar")
    by_day, span = Counter(map(int, compress(days, failed))), range(int(days[-1]) + 1)
    counts = FailureCounts(np.array(span) + 1.0, np.array([by_day[day] for day in span]))
    return FailureLog(counts, "d", "calendar")
