"""The columns of failure data that have no role, and whether they could change the result.

- Such a column stops the reading if it may count failures, give the time, or tell rows that are
  failures from rows that are not. Any other is only mentioned.
- A column that the user has named in `--column` or `--where` is settled.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise

from holter.studies.growth.sheet import Sheet
from holter.tables.names import folded, quoted, words_in
from holter.tables.numbers import NumberReader
from holter.tables.selection import flag, in_doubt


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_FAILURES = _words("failure fail failed fault defect bug error crash crashe incident problem")
_AMOUNTS = _words("count n num qty quantity total occurrence cum cumulative found frequency")
_LABELS = _words(
    "id key code severity sev priority build version release line device board serial unit type"
    " class level temperature temp module component tester vote comment watcher point mode"
    " location address"
)
_TIMES = _words("time hour hr h minute min second sec day week month duration length effort")
_KINDS = _words("type kind category tracker label status state result resolution event outcome")
_FLAGS = _words("event status observed censored suspended")
_FAILURE_VALUES = _words("bug defect failure fail failed fault crash incident f")
_OTHER_VALUES = _words(
    "epic story userstory task subtask feature newfeature featurerequest improvement enhancement"
    " question duplicate invalid notabug rejected worksasdesigned pass passed ok success"
    " censored suspended suspension nofailure maintenance start teststart started info"
)
_END_MARK = re.compile(
    r"\W*((end|stop) of (the )?(test|observation|run|data|log)\w*|end|no failures?|censored"
    r"|suspended|(test|observation)\w* (end|ended|ends|stopped|finished|completed?))"
    r"([,;:( -]+no failures?)?\W*",
    re.IGNORECASE,
)


def end_marks(sheet: Sheet) -> list[int]:
    """Return the rows that say, in words, that observation ended there with no failure."""
    places = [*sheet.open_places(), *([sheet.positions["number"]] if "number" in sheet else [])]
    return [
        row
        for row, (_, cells) in enumerate(sheet.rows)
        if any(len(cells[place]) < 60 and _END_MARK.fullmatch(cells[place]) for place in places)
    ]


def check_unused(sheet: Sheet) -> None:
    """Stop at the first column that has no role and could change the result."""
    has_counts = any(role in sheet for role in ("count", "cumulative", "fault"))
    marks = end_marks(sheet)
    if not has_counts and "indicator" not in sheet and marks[:1] not in ([], [len(sheet.rows) - 1]):
        raise sheet.error(
            "this row marks an end of observation, but more rows follow: add a column 'indicator',"
            " with 1 for a failure and 0 for such a row, or keep only failures with --where",
            marks[0],
        )
    rows = sheet.rows if has_counts or not marks else sheet.rows[:-1]
    for place in sheet.open_places():
        heading, texts = sheet.header[place], [cells[place] for _, cells in rows]
        numbers = _numbers(texts, sheet.delimiter)
        if has_counts:
            if numbers and not any(role in sheet for role in ("time", "length", "date", "gap")):
                _check_for_time(sheet, heading, numbers)
        elif numbers:
            _check_for_counts(sheet, heading, numbers)
        elif "indicator" not in sheet:
            _check_for_kinds(sheet, heading, texts)


def _numbers(texts: Sequence[str], delimiter: str) -> list[float]:
    """Return a column's numbers, or nothing if it is mostly words."""
    reader, numbers = NumberReader(delimiter), []
    filled = [text for text in texts if text.strip("-–—")]
    for text in filled:
        try:
            numbers.append(reader.number(re.sub(r"(?<=\d) ?[a-z]{1,7}$", "", text)))
        except ValueError:
            continue
    return numbers if len(numbers) > len(filled) / 2 else []


def _steps(values: Sequence[float]) -> list[float]:
    return [round(after - before, 9) for before, after in pairwise(values)]


def _check_for_time(sheet: Sheet, heading: str, numbers: list[float]) -> None:
    """With no time, each row is one unit. That is wrong if the periods differ in length."""
    words, steps = words_in(heading), set(_steps(numbers))
    is_even = len(steps) <= 1 and not (words & _TIMES and numbers[1:] and min(steps) < 0)
    if not is_even and (words & _TIMES or (min(steps) > 0 and not words & _LABELS)):
        cure = (
            f"pass {flag('--column', 'time', heading)} if it is the end of each period,"
            f" {flag('--column', 'length', heading)} if it is the length"
        )
        raise sheet.error(in_doubt(heading, "it may give the time of each period", cure))


def _check_for_counts(sheet: Sheet, heading: str, numbers: list[float]) -> None:
    """With no counts, each row is one failure."""
    words, steps = words_in(heading), set(_steps(numbers))
    if set(numbers) <= {0, 1} and words & (_FLAGS | _FAILURES) and not words & _LABELS:
        is_reversed = bool(words & {"censored", "suspended"})
        if "indicator" not in sheet and set(numbers) != {0 if is_reversed else 1}:
            cure = f"pass {flag('--column', 'indicator', heading)} if 1 is a failure and 0 is none"
            if is_reversed:
                cure = "add a column 'indicator', with 1 for a failure and 0 for none"
            raise sheet.error(in_doubt(heading, "it may say which rows are failures", cure))
        return
    if words & _LABELS or set(numbers) == {1} or any(n < 0 or n % 1 for n in numbers):
        return
    if _is_time_or_name(sheet, words, numbers):
        return
    is_named, in_periods = bool(words & (_FAILURES | _AMOUNTS)), _has_even_times(sheet)
    if steps <= {1} and len(numbers) == len(sheet.rows) > 1 and not (is_named and in_periods):
        return  # it numbers the rows
    looks_counted = in_periods or ("time" in sheet and "gap" not in sheet and 0 in numbers)
    if is_named or (looks_counted and not words & _TIMES):
        cure = (
            f"pass {flag('--column', 'count', heading)} if it counts each row's failures,"
            f" {flag('--column', 'cumulative', heading)} if it is their running total"
        )
        raise sheet.error(in_doubt(heading, "it may count failures", cure))


def _is_time_or_name(sheet: Sheet, words: set[str], numbers: list[float]) -> bool:
    """'Hours since last failure' and 'Bug number' speak of failures, but count none."""
    if words & {"time", "hour", "minute", "second", "since", "between"} and "per" not in words:
        return True
    if "gap" in sheet and numbers == [*accumulate(_numbers(sheet.texts("gap"), sheet.delimiter))]:
        return True
    is_numbered = bool(words & {"number", "no"}) and "of" not in words
    return is_numbered and len(set(numbers)) == len(numbers) and not _has_even_times(sheet)


def _has_even_times(sheet: Sheet) -> bool:
    """Failures do not come at even steps, but the ends of periods do."""
    if "time" not in sheet or "gap" in sheet:
        return False
    steps = _steps(_numbers(sheet.texts("time"), sheet.delimiter))
    return len(steps) > 1 and Counter(steps).most_common(1)[0][1] > len(steps) / 2


def _check_for_kinds(sheet: Sheet, heading: str, texts: list[str]) -> None:
    values = {folded(text): text for text in dict.fromkeys(texts) if len(text) < 60}
    words = words_in(heading)
    failures = [values[value] for value in values if value in _FAILURE_VALUES]
    others = [values[value] for value in values if value in _OTHER_VALUES]
    if words & _FAILURES and len(words) == 1:  # as in "Failed?", with yes and no
        failures += [values[value] for value in values if value in ("yes", "y", "true")]
        others += [values[value] for value in values if value in ("no", "n", "false")]
    if others and (failures or words & _KINDS):
        example = flag("--where", heading, failures[0] if failures else "VALUE")
        reason = f"a row with {quoted(others[0])} in it may be no failure"
        cure = f"keep the failures with {example} (which may be repeated)"
        raise sheet.error(in_doubt(heading, reason, cure), texts.index(others[0]))
