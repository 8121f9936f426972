"""The one table reader: CSV, TSV or xlsx in; rows of text with their line numbers out.

It never drops a row that holds data, and never picks in silence between two readings.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError, located
from holter.tables.columns import Layout, choose_headings, match_headings
from holter.tables.encoding import Warn
from holter.tables.names import quoted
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

    def __init__(self, header: _Header, warn: Warn) -> None:
        self._header = header
        self._warn = warn
        self._warned: set[str] = set()
        self.source = header.source
        self.path = header.source.path
        self.layout = header.layout
        self.delimiter = header.source.delimiter
        try:
            self.headings = choose_headings(header.cells, header.layout)
        except ValueError as error:
            raise self.error(error, header.line) from None
        used = {heading.position for heading in self.headings.values()}
        self.extra_columns = [cell for n, cell in enumerate(header.cells) if cell and n not in used]

    def unit(self, column: str) -> str:
        return self.headings[column].unit if column in self.headings else ""

    def error(self, cause: str | ValueError, line: int | None = None) -> InputError:
        return InputError(str(cause), self.path, line)

    def warn(self, cause: str, line: int | None = None) -> None:
        """Warn once for each cause, at its first line."""
        if cause not in self._warned:
            self._warned.add(cause)
            self._warn(located(cause, self.path, line))

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        header = self._header
        width = len(header.cells)
        positions = [
            self.headings[column].position if column in self.headings else -1
            for column in self.layout.columns
        ]
        with closing(header.source.rows()) as rows:
            for line, cells in rows:
                if line <= header.line:
                    if line < header.line and len(cells) == width > 2 and all(cells):
                        self.warn("this row is above the header, so it is taken as a title", line)
                elif any(cells) and cells != header.cells and not is_comment(cells):
                    if len(cells) != width:
                        cells = self._fitted(cells, line)
                    cells.append("")  # what absent columns read
                    yield line, [cells[position] for position in positions]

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
    path: str | PathLike[str], layouts: Sequence[Layout], warn: Warn, sheet: str | None = None
) -> Table:
    """Find the header of whichever of the layouts the file has."""
    path = Path(path)
    headers, errors = [], []
    for source in sources_of(path, warn, sheet):
        try:
            headers += _likely_headers(source, layouts)
        except InputError as refusal:  # it may only be that this is not the file's delimiter
            errors.append(refusal)
    whole = [header for header in headers if not header.missing]
    if not whole:
        raise errors[0] if errors else _no_header(path, layouts, headers)
    if len(sheets := dict.fromkeys(header.source.sheet for header in whole)) > 1:
        names = ", ".join(map(quoted, sheets))
        raise InputError(f"several sheets hold such a table ({names}); give each a file", path)
    if len(kinds := dict.fromkeys(header.layout.kind for header in whole)) > 1:
        cause = f"the columns fit a {' and a '.join(kinds)}; rename those that do not apply"
        raise InputError(cause, path, whole[0].line)
    return Table(min(whole, key=lambda header: header.line), warn)


def has_header(path: Path, sheet: str | None, *layouts: Layout) -> bool:
    """Whether the file has all the required columns of one of the layouts. It gives no warning."""
    for source in sources_of(path, lambda _: None, sheet):
        with suppress(InputError):  # it may only be that this is not the file's delimiter
            if any(not header.missing for header in _likely_headers(source, layouts)):
                return True
    return False


def _likely_headers(source: Source, layouts: Sequence[Layout]) -> list[_Header]:
    """Return the rows that name some required column, up to the first that names them all."""
    headers: list[_Header] = []
    with closing(source.rows()) as rows:
        for line, cells in islice(rows, MAX_HEADER_ROW):
            for layout in layouts:
                found = match_headings(cells, layout)
                missing = [column for column in layout.required if column not in found]
                if len(missing) < len(layout.required):
                    headers.append(_Header(source, layout, line, cells, missing))
            if any(not header.missing for header in headers):
                break
    return headers


def _no_header(path: Path, layouts: Sequence[Layout], headers: list[_Header]) -> InputError:
    needs = "; ".join(
        f"a {kind} needs the columns {', '.join(names)}" for kind, names, _ in layouts
    )
    if not headers:
        return InputError(f"no header was found: {needs}", path)
    best = max(headers, key=lambda header: header.found_count)
    try:
        choose_headings(best.cells, best.layout)
    except ValueError as error:
        return InputError(str(error), path, best.line)
    missing = " or ".join(map(quoted, best.missing))
    return InputError(f"there is no column {missing}: {needs}", path, best.line)
