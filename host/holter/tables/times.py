"""A column of times, as seconds from some origin. A bad or ambiguous one raises ValueError."""

import math
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

from holter.tables.names import quoted
from holter.tables.numbers import NumberReader

_UNITS = {
    1e-6: ("us", "µs", "μs", "microseconds"),
    1e-3: ("ms", "msec", "millis", "milliseconds"),
    1.0: ("s", "sec", "secs", "seconds"),
    60.0: ("min", "mins", "minutes"),
    3600.0: ("h", "hr", "hrs", "hours"),
    86400.0: ("d", "days"),
}
_UNIT_SECONDS = {name: seconds for seconds, names in _UNITS.items() for name in names}
_MAX_BARE_SECONDS = 1e11  # milliseconds since 1970 are above this, and seconds are far below
_SPREADSHEET_DAYS = (36526, 54789)  # the years 2000 to 2049, in a cell that lost its date format

_AMOUNT = re.compile(r"([+\-−]?[\d.,'’ \xa0\u202f]*\d(?:e[+-]?\d+)?) ?([a-zµμ]*)", re.IGNORECASE)
_MOMENT = re.compile(
    r"(?:(?P<date>.*?\d)(?:t|,? +(?:at )?|_))?"
    r"(?P<hour>\d{1,6}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?"
    r"(?P<year> \d{4})?"
)
_NUMERIC_DATE = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\b")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_NUMBER = "a number"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


class Habits(NamedTuple):
    """What the rows so far have shown about how a column's times are written."""

    kind: str
    decimal_mark: str  # blank until a number has shown it


class Dial(NamedTuple):
    """What a time says, apart from the digits of its clock."""

    day_s: int
    zero_s: float  # the time of day at which the clock shows 0:00, by its zone and its AM or PM
    has_halves: bool  # so that 12 o'clock is 0
    last_hour: float


class TimeReader:
    """Reads the times of one column, which must all be of one kind.

    `whole_column` gives the column again, to settle whether 01/02/2024 has day or month first.
    """

    def __init__(
        self, unit: str, delimiter: str, whole_column: Callable[[], Iterable[str]]
    ) -> None:
        self._unit = unit.removeprefix("in ")
        self._numbers = NumberReader(delimiter)
        self._whole_column = whole_column
        self._kind = ""
        self._day_is_first: bool | None = None  # until a date has raised the question
        self._day_number = lru_cache(maxsize=64)(self._read_day_number)

    def seconds(self, text: str) -> float:
        amount = _AMOUNT.fullmatch(text) if ":" not in text else None
        if amount and not _NUMERIC_DATE.fullmatch(text):
            kind, seconds = _NUMBER, self._amount(amount[1], amount[2].lower())
        else:
            kind, seconds = self._moment(text)
        if self._kind not in ("", kind):
            raise ValueError(f"the time {quoted(text)} is {kind}, but those above are {self._kind}")
        self._kind = kind
        return seconds

    @property
    def habits(self) -> Habits:
        return Habits(self._kind, self._numbers.mark_seen)

    def bare_numbers(self) -> tuple[float, float] | None:
        """Return the seconds in a number's unit, and the largest number, if numbers have come."""
        if self._kind != _NUMBER:
            return None
        if self._unit in ("", "utc"):
            return 1.0, _MAX_BARE_SECONDS
        return (_UNIT_SECONDS[self._unit], math.inf) if self._unit in _UNIT_SECONDS else None

    def dial(self, text: str) -> Dial | None:
        """Read a time whose clock shows zero, if it is like those above and leaves no doubt."""
        parts = _MOMENT.fullmatch(_tidy(text))
        if parts is None or _kind_of(parts) != self._kind or _may_be_minutes(parts):
            return None
        day = _day_text(parts)
        numeric = _NUMERIC_DATE.fullmatch(day)
        if ":" in day or (numeric and numeric[2] != "." and self._day_is_first is None):
            return None
        try:
            day_s = 86400 * self._day_number(day) if day else 0
        except ValueError:
            return None
        return Dial(day_s, _clock_seconds(parts), bool(parts["half"]), _last_hour(parts))

    def _amount(self, digits: str, unit: str) -> float:
        number = self._numbers.number(digits)
        unit = unit or self._unit
        if unit in ("", "utc"):
            if abs(number) > _MAX_BARE_SECONDS:
                raise ValueError(
                    f"the time {digits} is too large for seconds; name the unit, as in 'time (ms)'"
                )
            if (
                not self._kind
                and number % 1
                and _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]
            ):
                raise ValueError(
                    f"the time {digits} may be seconds or a spreadsheet's date; head the column"
                    " 'time (s)' or 'time (days)'"
                )
            return number
        if unit not in _UNIT_SECONDS:
            raise ValueError(f"unknown unit of time {quoted(unit)}; use us, ms, s, min, h or d")
        return number * _UNIT_SECONDS[unit]

    def _moment(self, text: str) -> tuple[str, float]:
        parts = _MOMENT.fullmatch(_tidy(text))
        if parts is None and re.fullmatch(r"\d{8}T\d{6}(\.\d+)?Z?", text):
            parts = _MOMENT.fullmatch(datetime.fromisoformat(text).isoformat().lower())
        if parts is None:
            raise ValueError(
                f"{quoted(text)} is not a time; write seconds, or such as 2024-01-31 14:05:00"
            )
        if _may_be_minutes(parts):
            raise ValueError(f"the time {quoted(text)} may be h:mm or m:ss; write it as h:mm:ss")
        seconds = _clock_seconds(parts)
        if day := _day_text(parts):
            seconds += 86400 * self._day_number(day)
        return _kind_of(parts), seconds

    def _read_day_number(self, text: str) -> int:
        if numeric := _NUMERIC_DATE.fullmatch(text):
            first, mark, second, year = numeric.groups()
            if mark != "." and self._day_is_first is None:
                self._day_is_first = self._find_if_day_is_first()
            day, month = (first, second) if mark == "." or self._day_is_first else (second, first)
        else:
            year, month, day = _unambiguous_date(text)
        try:
            found = date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
        except ValueError:
            raise ValueError(
                f"{quoted(text)} is no date, or has day and month in another order than the rest"
            ) from None
        return (found - date(1970, 1, 1)).days

    def _find_if_day_is_first(self) -> bool:
        dates: dict[str, None] = {}
        for text in self._whole_column():
            if numeric := _NUMERIC_DATE.match(_tidy(text)):
                if max(int(numeric[1]), int(numeric[3])) > 12:
                    return int(numeric[1]) > 12
                dates[numeric[0]] = None
        if len(dates) > 1:
            raise ValueError(
                f"the date {quoted(next(iter(dates)))} may have the day or the month first, and no"
                " other row settles it; write dates as 2024-01-31"
            )
        return True  # on a single day, both readings give the same intervals


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(text[:100].lower().split()))


def _kind_of(parts: re.Match[str]) -> str:
    if not parts["date"]:
        return "a time with no date"
    return f"a date with {'a' if parts['zone'] or parts['sign'] else 'no'} time zone"


def _day_text(parts: re.Match[str]) -> str:
    return parts["date"] + (parts["year"] or "") if parts["date"] else ""


def _may_be_minutes(parts: re.Match[str]) -> bool:
    return not (parts["date"] or parts["second"] or parts["half"])


def _last_hour(parts: re.Match[str]) -> float:
    if parts["half"]:
        return 12
    return 24 if parts["date"] else math.inf


def _clock_seconds(parts: re.Match[str]) -> float:
    hour = int(parts["hour"])
    if hour > _last_hour(parts):
        raise ValueError(f"there is no such hour as in {quoted(parts[0])}")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    offset = 60 * int(parts["zone_hours"] or 0) + int(parts["zone_minutes"] or 0)
    minutes = 60 * hour + int(parts["minute"]) + (offset if parts["sign"] == "-" else -offset)
    return 60 * minutes + float((parts["second"] or "0").replace(",", "."))


def _unambiguous_date(text: str) -> tuple[str, str, str]:
    """Return year, month and day, from a date with its year first or its month in letters."""
    numbers = re.findall(r"\d+", text)
    words = re.findall(r"(?<![\da-z])[a-z]{3,}", text)
    if len(numbers) == 3 and len(numbers[0]) == 4 and not words:
        return numbers[0], numbers[1], numbers[2]
    if len(numbers) == 2 and len(words) == 1 and words[0][:3] in _MONTHS.split():
        year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
        return year, str(_MONTHS.split().index(words[0][:3]) + 1), day
    raise ValueError(f"{quoted(text)} is not a date; write such as 2024-01-31")
