"""Finding the columns of failure data in a file, which may have no header.

Encodings, delimiters and cells are those of `holter.tables`. Its header search does not serve:
here `FT` may stand beside `FT (ms)`, and three of the layouts have no header at all.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TypeVar

from holter.core.errors import InputError, located
from holter.studies.growth.log import unit_named
from holter.tables.columns import name_and_unit
from holter.tables.encoding import Warn
from holter.tables.names import folded, quoted
from holter.tables.numbers import NumberReader
from holter.tables.sources import Source, is_comment, sources_of
from holter.tables.table import MAX_HEADER_ROW

MAX_ROWS = 200_000

_NAMES = {
    "number": "fn, failure, failure number, failure no",
    "gap": "if, gap, gaps, tbf, time between failures, interfailure time, interfailure times",
    "time": "ft, t, time, times, failure time, failure times, cumulative time, end, interval end",
    "count": "fc, count, counts, failures, failure count",
    "cumulative": "cfc, cumulative, cumulative count, cumulative failures",
    "fault": "fault",
    "indicator": "indicator",
    "date": "date, dates, datetime, date/time, timestamp, created, created at, created on,"
    " created date, date created, creation date, creation time, opened, opened at, date opened,"
    " reported, reported on, date reported, submitted, date submitted, failure date",
}
_COLUMNS = {folded(name): column for column, names in _NAMES.items() for name in names.split(",")}
_ENOUGH = {"gap", "time", "count", "cumulative", "fault", "date"}  # any one makes a header
_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)
DATE = re.compile(r"\d+([./-]) ?\d\d?\1 ?\d+|\d[ -][a-z]{3,9}[ ,-]+\d|[a-z]{3} \d\d?,? \d", re.I)
_NEEDS = (
    "no failure data were found: head a column 'gap' (IF), 'time' (FT) or 'date', or two columns"
    " 'end' (T) and 'count' (FC)"
)

Row = tuple[int, list[str]]
T = TypeVar("T")


@dataclass
class Sheet:
    """The rows of a failure log, before their layout is interpreted."""

    path: Path
    delimiter: str
    rows: list[Row]
    report: Warn
    positions: dict[str, int] = field(default_factory=dict)  # empty if there is no header
    units: dict[str, str | None] = field(default_factory=dict)
    casre_unit: str | None = None

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(cause, self.path, None if row is None else self.rows[row][0])

    def warn(self, cause: str, row: int | None = None) -> None:
        self.report(located(cause, self.path, None if row is None else self.rows[row][0]))

    def texts(self, column: str) -> list[str]:
        position = self.positions[column]
        return [cells[position] if position < len(cells) else "" for _, cells in self.rows]

    def numbers(self, column: str) -> list[float]:
        return self.parsed(column, self.texts(column), NumberReader(self.delimiter).number)

    def counts(self, column: str) -> list[int]:
        return self.parsed(column, self.texts(column), NumberReader(self.delimiter).count)

    def parsed(self, column: str, texts: Sequence[str], parse: Callable[[str], T]) -> list[T]:
        values = []
        for row, text in enumerate(texts):
            if not text:
                raise self.error(f"the {column} is blank; fill it in, or remove the row", row)
            try:
                values.append(parse(text))
            except ValueError as error:
                raise self.error(str(error), row) from None
        return values


def open_sheet(path: Path, name: str | None, warn: Warn) -> Sheet:
    sources = sources_of(path, warn, name)
    if sources[0].sheet:
        sources = [_only_worksheet(sources, warn)]
    elif name is not None:
        raise InputError("--sheet is for an xlsx workbook, and this is a text file", path)
    heads, errors = {}, []
    for source in sources:
        try:
            heads[source] = _rows(source, MAX_HEADER_ROW)
        except InputError as refusal:  # it may only be that this is not the file's delimiter
            errors.append(refusal)
    if not heads:
        raise errors[0]
    source = max(heads, key=lambda each: _merit(heads[each], each.delimiter))
    rows = _rows(source, MAX_ROWS + 1)
    if len(rows) > MAX_ROWS:
        raise InputError(f"failure data may have at most {MAX_ROWS:,} rows", path)
    sheet = Sheet(path, source.delimiter, rows, warn)
    if (header := _header_index(heads[source])) is None:
        _drop_title(sheet)
    else:
        _take_header(sheet, header)
    return sheet


def _only_worksheet(sources: Sequence[Source], warn: Warn) -> Source:
    if len(sources) == 1:
        return sources[0]
    heads = {source: _rows(source, 10) for source in sources}
    filled = [source for source in sources if heads[source]]
    headed = [source for source in filled if _header_index(heads[source]) is not None]
    choices = headed or filled or sources[:1]
    if len(choices) > 1:
        names = ", ".join(quoted(source.sheet) for source in choices[:50])
        raise InputError(
            f"it has several sheets: pass --sheet with one of {names}", sources[0].path
        )
    if len(filled) > 1:
        cause = f"only sheet {quoted(choices[0].sheet)} is read; --sheet picks another"
        warn(located(cause, sources[0].path))
    return choices[0]


def _rows(source: Source, most: int) -> list[Row]:
    with closing(source.rows()) as rows:
        kept = (row for row in rows if any(row[1]) and not _is_remark(row[1]))
        return list(islice(kept, most))


def _is_remark(cells: list[str]) -> bool:
    return (is_comment(cells) and not _named(cells)) or cells[0].startswith("sep=")


def _named(cells: list[str]) -> dict[str, list[int]]:
    """Return the places of each column that a row names. `FT` puts `FT (ms)` aside."""
    found: dict[str, list[int]] = {}
    for position, cell in enumerate(cells):
        if cell and not cell[0].isdigit() and (column := _COLUMNS.get(name_and_unit(cell)[0])):
            found.setdefault(column, []).append(position)
    for column, places in found.items():
        if len({name_and_unit(cells[place])[0] for place in places}) == 1:
            found[column] = [p for p in places if not name_and_unit(cells[p])[1]] or places
    return found


def _header_index(rows: list[Row]) -> int | None:
    """A title such as `Date:,2024-01-31` names a column too, but holds a value."""
    for index, (_, cells) in enumerate(rows):
        if _ENOUGH & _named(cells).keys() and not any(map(_is_value, cells)):
            return index
    return None


def _is_value(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell) or DATE.search(cell))


def _merit(rows: list[Row], delimiter: str) -> tuple[int, int, bool]:
    """Rank a delimiter: by the columns that it names, then by how well the rows split."""
    if (index := _header_index(rows)) is not None:
        header = rows[index][1]
        # A lone column has no delimiter, and with a tab its commas are left for numbers.
        return len(_named(header)), len(header), delimiter == "\t"
    cells = rows[-1][1] if rows else [""]
    if DATE.search(cells[0]) and not any(cells[1:]):
        return 0, 2, delimiter == "\t"
    clean = all(_NUMBER.fullmatch(cell) for cell in cells if cell)
    return 0, clean * min(len(cells), 2), delimiter == "\t"


def _take_header(sheet: Sheet, index: int) -> None:
    header = sheet.rows[index][1]
    for column, places in _named(header).items():
        if len(places) > 1:
            names = " and ".join(quoted(header[place]) for place in places[:2])
            raise sheet.error(f"both {names} could be the {column}; rename one", index)
        sheet.positions[column] = places[0]
        sheet.units[column] = unit_named(name_and_unit(header[places[0]])[1])
    for row, (_, cells) in enumerate(sheet.rows[:index]):
        if all(_is_value(cell) for cell in cells if cell):
            sheet.warn("this row is above the header, so it is taken as a title", row)
    sheet.rows = [row for row in sheet.rows[index + 1 :] if row[1] != header]
    for row, (_, cells) in enumerate(sheet.rows):
        if sheet.delimiter and any(cells[len(header) :]):
            cause = f"this row has {len(cells)} cells and the header has {len(header)}"
            raise sheet.error(cause, row)
        if folded(next(filter(None, cells))).rstrip(":") in ("total", "totals", "sum"):
            raise sheet.error("a row of totals would count as data; remove it", row)


def _drop_title(sheet: Sheet) -> None:
    """With no header, only CASRE's unit may stand above the values, and blanks split them too."""
    if sheet.rows and not any(sheet.rows[0][1][1:]):
        sheet.casre_unit = unit_named(sheet.rows[0][1][0])
        del sheet.rows[: bool(sheet.casre_unit)]
    first = sheet.rows[0][1][0] if sheet.rows else ""
    if not any(map(_is_value, [first, *first.split()[:1]])):
        raise sheet.error(_NEEDS)
    for _, cells in sheet.rows:
        if not DATE.search(cells[0]):
            cells[:] = [part for cell in cells for part in cell.split() or [""]]
        while not cells[-1]:
            cells.pop()
