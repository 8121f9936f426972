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
from holter.studies.growth.headings import ENOUGH, ROLES, all_roles, usual_roles
from holter.studies.growth.log import converted, unit_named
from holter.tables.columns import name_and_unit
from holter.tables.encoding import Warn
from holter.tables.names import folded, quoted
from holter.tables.numbers import NumberReader
from holter.tables.selection import Row, Selection, flag
from holter.tables.sources import Source, is_comment, sources_of
from holter.tables.table import MAX_HEADER_ROW

MAX_ROWS = 200_000

_NUMBER = re.compile(r"[+\-−]?[.,]?\d[\d.,]*(e[+-]?\d+)?", re.IGNORECASE)
DATE = re.compile(r"\d+([./-]) ?\d\d?\1 ?\d+|\d[ -][a-z]{3,9}[ ,-]+\d|[a-z]{3} \d\d?,? \d", re.I)
_NEEDS = (
    "no failure data were found: head a column 'gap' (IF), 'time' (FT) or 'date', or two columns"
    " 'end' (T) and 'count' (FC); or name a column with a flag, such as --column gap=HEADING"
)
_WITH_UNIT = re.compile(r"(.*\d) ?([a-z]+)\.?", re.IGNORECASE)
_LEGEND = re.compile(r"col(?:umn)?\.? ?(\d\d?) ?[:=-] ?(.+)", re.IGNORECASE)

T = TypeVar("T")


@dataclass
class Sheet:
    """The rows of a failure log, before their layout is interpreted."""

    path: Path
    delimiter: str
    rows: list[Row]
    report: Warn
    selection: Selection
    header: list[str] = field(default_factory=list)  # "1", "2" and so on, if the file has none
    positions: dict[str, int] = field(default_factory=dict)  # empty until a column has a role
    rows_left_out: list[int] = field(default_factory=list)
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

    def times(self, column: str) -> list[float]:
        """Read amounts of time. A cell may name its unit, and the first to do so sets the unit."""
        reader, stated = NumberReader(self.delimiter), self.units.get(column)
        has_units = any(_split_unit(text)[1] for text in self.texts(column))

        def amount(text: str) -> float:
            digits, unit = _split_unit(text)
            number = reader.number(digits)
            if unit:
                own = self.units[column] = self.units.get(column) or unit
                return converted(number, unit, own)
            if has_units and number and not stated:
                raise ValueError(f"{quoted(text)} has no unit, and other cells of its column do")
            return number

        return self.parsed(column, self.texts(column), amount)

    def open_places(self) -> list[int]:
        """Return the columns that have no role, and of which the user has said nothing."""
        taken = {*self.positions.values(), *self.selection.settled(self.header)}
        return [place for place in range(len(self.header)) if place not in taken]

    def keep_only(self, *roles: str) -> None:
        """Take away every other role, so that those columns are reported as not used."""
        for role, heading in self.selection.columns:
            if role in self.positions and role not in roles:
                given = flag("--column", role, heading)
                raise self.error(f"{given} does not go with the other columns, so it is not read")
        self.positions = {role: self.positions[role] for role in roles if role in self}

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


def _split_unit(text: str) -> tuple[str, str | None]:
    parts = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    unit = unit_named(parts[2]) if parts else None
    return (parts[1], unit) if parts and unit else (text, None)


def open_sheet(path: Path, name: str | None, warn: Warn, selection: Selection) -> Sheet:
    selection.check_roles(ROLES, path)
    sources = sources_of(path, warn, name)
    if sources[0].sheet:
        sources = [_only_worksheet(sources, warn, selection)]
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
    source = max(heads, key=lambda each: _merit(heads[each], each.delimiter, selection))
    rows = _rows(source, MAX_ROWS + 1)
    if len(rows) > MAX_ROWS:
        raise InputError(f"failure data may have at most {MAX_ROWS:,} rows", path)
    sheet = Sheet(path, source.delimiter, rows, warn, selection)
    if (header := _header_index(heads[source], selection)) is None:
        _do_without_header(sheet)
    else:
        _take_header(sheet, header)
    sheet.rows = list(selection.kept(sheet.header, sheet.rows, path, sheet.rows_left_out))
    return sheet


def _only_worksheet(sources: Sequence[Source], warn: Warn, selection: Selection) -> Source:
    if len(sources) == 1:
        return sources[0]
    heads = {source: _rows(source, 10) for source in sources}
    filled = [source for source in sources if heads[source]]
    headed = [source for source in filled if _header_index(heads[source], selection) is not None]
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
    return (is_comment(cells) and not usual_roles(cells, Selection())) or cells[0].startswith(
        "sep="
    )


def _header_index(rows: list[Row], selection: Selection) -> int | None:
    """A title such as `Date:,2024-01-31` names a column too, but holds a value."""
    worded = [index for index, (_, cells) in enumerate(rows) if not any(map(_is_value, cells))]
    for index in worded:
        if ENOUGH & usual_roles(rows[index][1], selection).keys():
            return index
    # Prose is plain English too, so such a header must stand right above the values.
    for index in worded:
        is_last = index + 1 not in worded
        if is_last and ENOUGH & all_roles(rows[index][1], selection).keys():
            return index
    return None


def _is_value(cell: str) -> bool:
    return len(cell) < 60 and bool(_NUMBER.fullmatch(_split_unit(cell)[0]) or DATE.search(cell))


def _merit(rows: list[Row], delimiter: str, selection: Selection) -> tuple[int, int, bool]:
    """Rank a delimiter: by the columns that it names, then by how well the rows split."""
    if (index := _header_index(rows, selection)) is not None:
        header = rows[index][1]
        # A lone column has no delimiter, and with a tab its commas are left for numbers.
        return len(all_roles(header, selection)), len(header), delimiter == "\t"
    cells = rows[-1][1] if rows else [""]
    if DATE.search(cells[0]) and not any(cells[1:]):
        return 0, 2, delimiter == "\t"
    clean = all(_NUMBER.fullmatch(_split_unit(cell)[0]) for cell in cells if cell)
    return 0, clean * min(len(cells), 2), delimiter == "\t"


def _give_roles(sheet: Sheet, line: int | None) -> None:
    header = sheet.header
    sheet.selection.check_headings(header, sheet.path, line)
    for column, places in all_roles(header, sheet.selection).items():
        if len(places) > 1 and column != "start":
            names = " and ".join(quoted(header[place]) for place in places[:2])
            cure = f"rename one, or pass {flag('--column', column, header[places[0]])}"
            raise InputError(f"both {names} could be the {column}; {cure}", sheet.path, line)
        sheet.positions[column] = places[0]
        sheet.units[column] = _unit_of(header[places[0]])


def _unit_of(heading: str) -> str | None:
    """The unit is in brackets, or is a word of the heading, as in `Hours since last failure`."""
    words = re.findall(r"[a-z]{4,}", heading[:100].lower())
    return next(filter(None, map(unit_named, [name_and_unit(heading)[1], *words])), None)


def _take_header(sheet: Sheet, index: int) -> None:
    line, header = sheet.rows[index]
    sheet.header = header
    _give_roles(sheet, line)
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
        cells += [""] * (len(header) - len(cells))


def _do_without_header(sheet: Sheet) -> None:
    """Above the values may stand CASRE's unit, or prose. Blanks split the values too."""
    first = next((n for n, (_, cells) in enumerate(sheet.rows) if _holds_values(cells)), None)
    if first is None:
        raise sheet.error(_NEEDS)
    prose = [" ".join(" ".join(cells).split()) for _, cells in sheet.rows[:first]]
    above = sheet.rows[first - 1] if first else None
    del sheet.rows[:first]
    _split_values(sheet)
    width = len(sheet.rows[0][1])
    sheet.header = [str(place + 1) for place in range(width)]
    legend = {found[1]: found[2] for text in prose if (found := _LEGEND.fullmatch(text))}
    is_numbered = any(heading in sheet.header for _, heading in sheet.selection.columns)
    if not is_numbered:
        sheet.header = [legend.get(number, number) for number in sheet.header]
    if above and sheet.selection.columns and not (is_numbered or legend):
        sheet.selection.check_headings(above[1], sheet.path, above[0])
    _give_roles(sheet, None)
    named = re.findall(r"\bin ([a-z]+)", " ".join(prose).lower())
    units = set(filter(None, map(unit_named, [*named, *prose])))
    unit = units.pop() if len(units) == 1 else None
    if ENOUGH & sheet.positions.keys():
        sheet.units = {role: sheet.units[role] or unit for role in sheet.positions}
    elif (prose and not unit_named(prose[-1])) or sheet.positions:
        raise sheet.error(f"{_NEEDS}. With no header, HEADING is a column's number")
    else:
        sheet.casre_unit = unit if prose else None


def _holds_values(cells: list[str]) -> bool:
    """A line of prose may begin with a number, or hold a date, but has words too."""
    filled = [cell for cell in cells if cell]
    if _is_value(filled[0]) and ": " not in filled[0]:
        return True
    words = filled[0].split()
    return bool(words) and all(map(_NUMBER.fullmatch, words[:2]))


def _split_values(sheet: Sheet) -> None:
    for row, (_, cells) in enumerate(sheet.rows):
        if not DATE.search(cells[0]):
            # Tabs may be doubled to line columns up. Between other marks, nothing is a blank cell.
            blank = [] if sheet.delimiter == "\t" else [""]
            parts = ([cell] if _split_unit(cell)[1] else cell.split() or blank for cell in cells)
            cells[:] = [part for each in parts for part in each]
        while cells and not cells[-1]:
            cells.pop()
        if len(cells) != (width := len(sheet.rows[0][1])) or not cells:
            raise sheet.error(f"this row has {len(cells)} values and the first has {width}", row)
