"""Reads many times at once, to the very values that `TimeReader` gives.

Cells are sorted by their shape, with every digit as 0. Only the digits of a plain number or of a
clock are read here. What is left of a cell, such as its date and zone, is read by the `TimeReader`,
once for all the cells that share it. Any cell in doubt is NaN, and must be read by that reader too.
"""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Integers
from holter.tables.plain_lines import Words, as_bytes, as_strings, as_words, distinct
from holter.tables.times import Dial, TimeReader

Floats = NDArray[np.float64]
_Cells = NDArray[np.uint8]  # one a row

_ZERO = ord("0")
_NUMBER = re.compile(rb" *(?P<whole>0{1,20})(?:(?P<mark>[.,])(?P<fraction>0{1,20}))? *")
_CLOCK = re.compile(
    rb"(?:[^:]*[^:0])?(?P<hour>0{1,6}):(?P<minute>00)"
    rb"(?::(?P<second>00)(?:[.,](?P<fraction>0{1,9}))?)?(?![0:.,]).*"
)
_EXACT_DIGITS = 15  # in a float
_MOST_SHAPES = 200  # more are no column of times
_NO_DIAL = Dial(0, np.nan, False, 0)


def seconds_of(
    words: Words, dates: Words, reader: TimeReader, moment: Callable[[int, str], str]
) -> Floats:
    """Return the seconds of a column's cells. `dates` are those of another column, or are empty.

    `moment` gives the whole time of a row, if this column held the text given.
    """
    cells = as_bytes(words)
    digits = cells - np.uint8(_ZERO)
    digits *= digits < 10
    shapes = as_words(cells - digits)
    shape_of_rows, examples = distinct(shapes)
    seconds = np.full(len(cells), np.nan)
    for kind, shape in enumerate(as_strings(shapes[:, examples[:_MOST_SHAPES]])):
        rows = np.flatnonzero(shape_of_rows == kind)
        if parts := _NUMBER.fullmatch(shape):
            seconds[rows] = _numbers(cells.take(rows, axis=0), parts, reader)
        elif shape.isascii() and (parts := _CLOCK.fullmatch(shape)):
            alike = cells.take(rows, axis=0)
            dials = _dials(alike, parts, rows, dates, reader, moment)
            seconds[rows] = _clock_times(alike, parts, dials)
    return seconds


def _numbers(cells: _Cells, parts: re.Match[bytes], reader: TimeReader) -> Floats | float:
    scale = reader.bare_numbers()
    if scale is None or (parts["mark"] or b"").decode() not in ("", reader.habits.decimal_mark):
        return np.nan
    unit_s, largest = scale
    numbers = _decimals(cells, parts, "whole")
    return np.where(numbers <= largest, numbers * unit_s, np.nan)


def _dials(
    cells: _Cells,
    parts: re.Match[bytes],
    rows: Integers,
    dates: Words,
    reader: TimeReader,
    moment: Callable[[int, str], str],
) -> Floats:
    """Return the fields of each cell's `Dial`, one a row."""
    at_zero = cells.copy()
    for name in _CLOCK.groupindex:
        at_zero[:, slice(*parts.span(name))] = _ZERO
    words = as_words(at_zero)
    kind_of_rows, examples = distinct(np.concatenate((words, dates.take(rows, axis=1))))
    texts = zip(rows[examples].tolist(), as_strings(words[:, examples]), strict=True)
    dials = [reader.dial(moment(row, text.decode())) or _NO_DIAL for row, text in texts]
    return np.array(dials, np.float64).T.take(kind_of_rows, axis=1)


def _clock_times(cells: _Cells, parts: re.Match[bytes], dials: Floats) -> Floats:
    day_s, zero_s, has_halves, last_hour = dials
    hour, minute = _whole_numbers(cells, parts, "hour"), _whole_numbers(cells, parts, "minute")
    second = _decimals(cells, parts, "second")
    is_valid = (hour <= last_hour) & (minute < 60) & (second < 60)
    hour[(hour == 12) & (has_halves == 1)] = 0
    # Summed in the order of TimeReader, which rounds alike.
    return np.where(is_valid, zero_s + (3600 * hour + 60 * minute) + second + day_s, np.nan)


def _decimals(cells: _Cells, parts: re.Match[bytes], whole: str) -> Floats:
    places = len(parts["fraction"] or b"")
    if len(parts[whole] or b"") + places > _EXACT_DIGITS:
        texts = as_strings(as_words(cells))
        return np.array([float(text.replace(b",", b".")) for text in texts])
    return _whole_numbers(cells, parts, whole, "fraction") / 10.0**places


def _whole_numbers(cells: _Cells, parts: re.Match[bytes], *names: str) -> Integers:
    numbers = np.zeros(len(cells), np.int64)
    for name in names:
        for place in range(*parts.span(name)):
            numbers *= 10
            numbers += cells[:, place] - np.uint8(_ZERO)
    return numbers
