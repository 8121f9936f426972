"""The one table reader: CSV, TSV or xlsx in; rows of text with their line numbers out.

It never drops a row that holds data unless the user asks, and never picks in silence between two
readings. It stops at a column that it does not read if the layout has a doubt about it.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError, located
from holter.tables.columns import Layout, choose_headings, match_headings, name_and_unit
from holter.tables.doubts import Doubt
from holter.tables.encoding import Warn
from holter.tables.names import quoted
from holter.tables.selection import Row, RowFilter, Selection, flag, in_doubt
from holter.tables.sources import Source, is_comment, sources_of

MAX_HEADER_ROW = 100


class _Header(NamedTuple):
    """A row that may be the header."""

    source: Source
    layout: Layout
    line: int
    cells: list[str]
    missing: list[str]

    @property
    def found_count(self) -> int:
        return len(self.layout.required) - len(self.missing)


class Table:
    """Iterate for `(line, cells)`, with cells in the order of `layout.columns`; "" if absent."""

    def __init__(self, header: _Header, warn: Warn, selection: Selection | None) -> None:
        self._selection = selection  # None if the command has no --column and --where
        self._header = header
        self._warn = warn
        self._warned: set[str] = set()
        self.header = header.cells
        self.header_line = header.line
        self.source = header.source
        self.path = header.source.path
        self.layout = header.layout
        self.delimiter = header.source.delimiter
        if selection:
            selection.check_roles(self.layout.columns, self.path)
            selection.check_headings(self.header, self.path, header.line)
        try:
            self.headings = choose_headings(header.cells, header.layout, selection)
        except ValueError as error:
            raise self.error(error, header.line) from None
        self.places = {column: heading.position for column, heading in self.headings.items()}
        used = set(self.places.values())
        used |= selection.settled(self.header) if selection else set()
        extra = {n: cell for n, cell in enumerate(self.header) if cell and n not in used}
        self.extra_columns = list(extra.values())
        self.doubts = [
            (place, doubt)
            for place, cell in extra.items()
            for doubt in self.layout.doubts
            if doubt.role not in self.headings
            and re.fullmatch(doubt.heading, name_and_unit(cell)[0])
        ]

    def unit(self, column: str) -> str:
        return self.headings[column].unit if column in self.headings else ""

    def error(self, cause: str | ValueError, line: int | None = None) -> InputError:
        return InputError(str(cause), self.path, line)

    def warn(self, cause: str, line: int | None = None) -> None:
        """Warn once for each cause, at its first line."""
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn(located(cause, self.path, line))

    def __iter__(self) -> Iterator[Row]:
        row_filter = self.begin_reading()
        with closing(self.source.rows()) as rows:
            yield from self.read(rows, row_filter)
        self.end_reading(row_filter)

    def begin_reading(self) -> RowFilter:
        return RowFilter(self._selection.where if self._selection else (), self.header, self.path)

    def read(self, rows: Iterable[Row], row_filter: RowFilter) -> Iterator[Row]:
        """Check some of the source's rows, and yield those that count."""
        positions = [self.places.get(column, -1) for column in self.layout.columns]
        for line, cells in self._data_rows(rows):
            if row_filter.places and not row_filter.keeps(cells):
                continue
            cells.append("")  # what absent columns read
            read = [cells[position] for position in positions]
            for place, doubt in self.doubts:
                if doubt.is_raised_by(cells[place]):
                    self._check(doubt, self.header[place], cells[place], read, line)
            yield line, read

    def end_reading(self, row_filter: RowFilter) -> None:
        row_filter.check_all_were_seen()
        selection = self._selection or Selection()
        noted = selection.note(self.path, self.header, self.places, row_filter.rows_left_out)
        if row_filter.rows_left_out:
            self.warn(noted.rows_warning)

    def _check(self, doubt: Doubt, heading: str, text: str, read: list[str], line: int) -> None:
        if not doubt.matters(text, dict(zip(self.layout.columns, read, strict=True))):
            return
        reason = f"{doubt.reason} ({quoted(text)} here)"
        if self._selection is None:
            cure = doubt.cure or f"head it '{doubt.role}'"
            cause = f"the column {quoted(heading)} is not used, but {reason}"
            raise self.error(f"{cause}: {cure}, or rename it if it does not matter", line)
        cure = doubt.cure or f"pass {flag('--column', doubt.role, heading)}"
        raise self.error(in_doubt(heading, reason, cure) + self._selection.flags_hint, line)

    def _data_rows(self, rows: Iterable[Row]) -> Iterator[Row]:
        header = self._header
        width = len(header.cells)
        for line, cells in rows:
            if line <= header.line:
                if line < header.line and len(cells) == width > 2 and all(cells):
                    self.warn("this row is above the header, so it is taken as a title", line)
            elif any(cells) and cells != header.cells and not is_comment(cells):
                yield line, cells if len(cells) == width else self._fitted(cells, line)

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self._header.cells)
        if self.delimiter and any(cells[width:]):
            raise self.error(
                f"this row has {len(cells)} cells and the header has {width}; put quotes around"
                f" any value that holds {quoted(self.delimiter)}",
                line,
            )
        last_required = max(self.headings[column].position for column in self.layout.required)
        if self.delimiter and len(cells) <= last_required:
            self.warn("a row is cut short; its missing cells are read as blank", line)
        return cells[:width] + [""] * (width - len(cells))


def open_table(
    path: str | PathLike[str],
    layouts: Sequence[Layout],
    warn: Warn,
    sheet: str | None = None,
    selection: Selection | None = None,
) -> Table:
    """Find the header of whichever of the layouts the file has."""
    path = Path(path)
    if selection:
        selection.check_roles([role for each in layouts for role in each.columns], path)
    headers, errors = [], []
    for source in sources_of(path, warn, sheet):
        try:
            headers += _likely_headers(source, layouts, selection)
        except InputError as refusal:  # it may only be that this is not the file's delimiter
            errors.append(refusal)
    whole = [header for header in headers if not header.missing]
    if not whole:
        raise errors[0] if errors else _no_header(path, layouts, headers, selection)
    if len(sheets := dict.fromkeys(header.source.sheet for header in whole)) > 1:
        names = ", ".join(map(quoted, sheets))
        raise InputError(f"several sheets hold such a table ({names}); give each a file", path)
    if len(kinds := dict.fromkeys(header.layout.kind for header in whole)) > 1:
        cause = f"the columns fit a {' and a '.join(kinds)}; rename those that do not apply"
        raise InputError(cause, path, whole[0].line)
    return Table(min(whole, key=lambda header: header.line), warn, selection)


def has_header(
    path: Path, sheet: str | None, *layouts: Layout, selection: Selection | None = None
) -> bool:
    """Whether the file has all the required columns of one of the layouts. It gives no warning."""
    for source in sources_of(path, lambda _: None, sheet):
        with suppress(InputError):  # it may only be that this is not the file's delimiter
            if any(not header.missing for header in _likely_headers(source, layouts, selection)):
                return True
    return False


def _likely_headers(
    source: Source, layouts: Sequence[Layout], selection: Selection | None
) -> list[_Header]:
    """Return the rows that name some required column, up to the first that names them all."""
    headers: list[_Header] = []
    with closing(source.rows()) as rows:
        for line, cells in islice(rows, MAX_HEADER_ROW):
            for layout in layouts:
                found = match_headings(cells, layout, selection)
                missing = [column for column in layout.required if column not in found]
                if len(missing) < len(layout.required):
                    headers.append(_Header(source, layout, line, cells, missing))
            if any(not header.missing for header in headers):
                break
    return headers


def _no_header(
    path: Path, layouts: Sequence[Layout], headers: list[_Header], selection: Selection | None
) -> InputError:
    needs = "; ".join(
        f"a {kind} needs the columns {', '.join(names)}" for kind, names, *_ in layouts
    )
    if not headers:
        return InputError(f"no header was found: {needs}", path)
    best = max(headers, key=lambda header: header.found_count)
    if selection:
        selection.check_headings(best.cells, path, best.line)
        example = f"--column {best.missing[0]}=HEADING{selection.flags_hint}"
        needs += f". If it has another heading, pass {example}"
    try:
        choose_headings(best.cells, best.layout, selection)
    except ValueError as error:
        return InputError(str(error), path, best.line)
    missing = " or ".join(map(quoted, best.missing))
    return InputError(f"there is no column {missing}: {needs}", path, best.line)
