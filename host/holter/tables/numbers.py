"""Numbers as people and spreadsheets spell them. A bad one raises ValueError."""

import re
from decimal import Decimal
from functools import lru_cache

from holter.tables.names import quoted

MAX_COUNT = 10**15  # counts stay exact as floats

_PLAIN = re.compile(r"[+-]?(\d{1,40}(\.\d{0,400})?|\.\d{1,400})([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([,.'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand and more, or just over 1


@lru_cache(maxsize=1024)  # a large model has few different ones
def parse_probability(text: str, percent: bool = False) -> float:
    """Read `0.25`, `0,25`, `25%` or `1/4`. With `percent`, a bare number is a percentage."""
    top, slash, bottom = text.removesuffix("%").replace(",", ".").replace("−", "-").partition("/")
    parts = (top.strip(), bottom.strip() if slash else "1")
    if not all(map(_PLAIN.fullmatch, parts)) or not Decimal(parts[1]):
        is_date = re.match(r"\d{4}-\d\d-\d\d|\d+[-. ]+[A-Za-z]{3}", text)
        hint = "; a spreadsheet may have turned a fraction into a date" if is_date else ""
        raise ValueError(f"{quoted(text)} is not a probability such as 0.25, 25% or 1/4{hint}")
    scale = 100 if text.endswith("%") or (percent and not slash) else 1
    return float(Decimal(parts[0]) / Decimal(parts[1]) / scale)


class NumberReader:
    """Reads the numbers of one column, and learns its decimal mark from those that show it."""

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        # Semicolons are what spreadsheets use where the decimal mark is a comma.
        self._decimal_mark = "," if delimiter == ";" else "."
        self._mark_is_seen = False

    @property
    def mark_seen(self) -> str:
        """The decimal mark that a number has shown, if any has."""
        return self._decimal_mark if self._mark_is_seen else ""

    def number(self, text: str) -> float:
        plain = text.replace("−", "-")
        if either := _EITHER.fullmatch(plain):
            if either[1] == self._decimal_mark:
                return float(plain.replace(",", "."))
            if not self._mark_is_seen:
                raise _ambiguous(text, either[1])
        if grouped := _GROUPED.fullmatch(plain):
            plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
        elif "," in plain or "." in plain:
            self._decimal_mark, self._mark_is_seen = ("," if "," in plain else "."), True
            plain = plain.replace(",", ".")
        if not _PLAIN.fullmatch(plain) or not abs(float(plain)) < 1e300:
            raise ValueError(f"{quoted(text)} is not a number")
        return float(plain)

    def count(self, text: str) -> int:
        either = _EITHER.fullmatch(text)
        if either and either[1] == "," == self._delimiter:  # how a spreadsheet saves 1,234
            return int(text.replace(",", ""))
        if either and either[1] == "," and self._delimiter == ";" and not self._mark_is_seen:
            raise _ambiguous(text, ",")
        number = self.number(text)
        if not (number.is_integer() and 0 <= number <= MAX_COUNT):
            raise ValueError(f"{quoted(text)} is not a count: a whole number from 0 to 10^15")
        return int(number)


def _ambiguous(text: str, mark: str) -> ValueError:
    return ValueError(
        f"{quoted(text)} is ambiguous: write {text.replace(mark, '')} if '{mark}' marks thousands,"
        f" or {text}0 if it marks decimals"
    )
