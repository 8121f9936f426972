"""The rows of a CSV file or of a worksheet, as text, each with its line number."""

import csv
import datetime
import warnings
import zipfile
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, TextIO

from holter.core.errors import InputError
from holter.tables.encoding import Warn, detect_encoding, first_bytes, reading
from holter.tables.names import quoted, suggestion

MAX_LINE_CHARACTERS = 1 << 20
MAX_WORKBOOK_BYTES = 1 << 30  # once unpacked
MAX_PACKING_RATIO = 100  # real workbooks reach about 20
MAX_COLUMNS = 16384  # as in a spreadsheet, like the next
MAX_SHEET_ROWS = 1 << 20

Rows = Generator[tuple[int, list[str]], None, None]

PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"  # the last two are left behind by joining files


@dataclass(frozen=True)
class DelimitedText:
    """A table in a text file, such as CSV, with its encoding and delimiter."""

    path: Path
    encoding: str
    delimiter: str
    sheet = ""

    def rows(self) -> Rows:
        with self.opened() as file:
            yield from self.rows_in(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1)

    def rows_in(self, lines: Iterable[str], first_line: int) -> Rows:
        """Yield the rows of these lines. No line is taken before its row is asked for."""
        line = first_line
        reader = csv.reader(self._bounded(lines), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                next_line = first_line + reader.line_num
                if len(cells) > MAX_COLUMNS:
                    cause = f"a table may have at most {MAX_COLUMNS:,} columns"
                    raise InputError(cause, self.path, line)
                if next_line > line + 1:
                    self._check_quotes(cells, line)
                yield line, [cell.strip(PADDING) for cell in cells]
                line = next_line
        except csv.Error as error:
            raise InputError(f"{error}; is a quote left open?", self.path, line) from None

    def line_count(self) -> int:
        with self.opened() as file:
            return sum(text.count("\n") for text in iter(lambda: file.read(1 << 20), ""))

    @contextmanager
    def opened(self) -> Iterator[TextIO]:
        with reading(self.path), self.path.open(encoding=self.encoding) as file:
            yield file

    def _bounded(self, lines: Iterable[str]) -> Iterator[str]:
        for text in lines:
            if len(text) >= MAX_LINE_CHARACTERS:
                raise InputError("a line is over a million characters long", self.path)
            yield text

    def _check_quotes(self, cells: list[str], line: int) -> None:
        """A cell may span lines, but a stray quote must not swallow the rows below it."""
        for cell in cells:
            for inner_line in cell.split("\n")[1:]:
                if inner_line.count(self.delimiter) >= max(len(cells) - 1, 2):
                    cause = "a quote opens here and takes in the rows below; close or remove it"
                    raise InputError(cause, self.path, line)


@dataclass(frozen=True)
class Worksheet:
    """A table on one sheet of a workbook."""

    path: Path
    sheet: str
    delimiter = ""

    def rows(self) -> Rows:
        # A formula that was never computed has no value. It must not pass for a blank cell, so
        # formulas are read first, and their values only if there are any.
        with closing(self._cells(False)) as rows, closing(self._cells(True)) as value_rows:
            values = enumerate(value_rows, 1)
            for line, cells in enumerate(rows, 1):
                if line > MAX_SHEET_ROWS:
                    raise InputError(f"a sheet may have at most {MAX_SHEET_ROWS:,} rows", self.path)
                if cells and any(cell.data_type == "f" for cell in cells):
                    computed = next(row for number, row in values if number == line)
                    cells = [
                        cell if value.value is None and value.data_type == "n" else value
                        for cell, value in zip(cells, computed, strict=True)
                    ]
                yield line, [_cell_text(cell) for cell in cells]

    def _cells(self, computed: bool) -> Generator[Any, None, None]:
        with _workbook(self.path, computed) as book:
            sheet = book[self.sheet]
            sheet.reset_dimensions()  # some programs state a size that leaves rows out
            yield from sheet.iter_rows()


Source = DelimitedText | Worksheet


def sources_of(path: Path, warn: Warn, sheet: str | None) -> Sequence[Source]:
    """Return each way to read the file: its sheets, or its text with each delimiter."""
    magic = first_bytes(path, 4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError("this workbook is xls or has a password; save it as xlsx or CSV", path)
    if magic != b"PK\x03\x04":
        encoding = detect_encoding(path, warn)
        return [DelimitedText(path, encoding, delimiter) for delimiter in ",;\t|"]
    sheets = {source.sheet: source for source in worksheets(path)}
    if sheet is not None and sheet not in sheets:
        raise InputError(f"there is no sheet {quoted(sheet)}{suggestion(sheet, sheets)}", path)
    return list(sheets.values()) if sheet is None else [sheets[sheet]]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith("#") and not any(cells[1:])


def worksheets(path: Path) -> list[Worksheet]:
    with _workbook(path, False) as book:
        return [Worksheet(path, sheet.title) for sheet in book.worksheets]


@contextmanager
def _workbook(path: Path, computed: bool) -> Iterator[Any]:
    import openpyxl

    with reading(path), path.open("rb") as file:
        try:
            _check_unpacked_size(zipfile.ZipFile(file).filelist)
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
                book = openpyxl.load_workbook(file, read_only=True, data_only=computed)
            yield book
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise InputError(f"not a readable xlsx file ({error}); save it as CSV", path) from None


def _check_unpacked_size(parts: list[zipfile.ZipInfo]) -> None:
    """zipfile unpacks no more than the size that a part states."""
    if sum(part.file_size for part in parts) > MAX_WORKBOOK_BYTES:
        raise ValueError("it unpacks to over 1 GB")
    packed_tightly = (p for p in parts if p.file_size > MAX_PACKING_RATIO * p.compress_size)
    if sum(part.file_size for part in packed_tightly) > 4 << 20:
        raise ValueError(f"over 4 MB of it is packed more than {MAX_PACKING_RATIO} to 1")


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if type(value) in (int, float):
        if cell.number_format.endswith("%"):
            return f"{Decimal(repr(value)) * 100}%"
        if value % 1 == 0:  # 7 in the format 000 is shown as 007
            return str(int(value)).zfill(
                len(cell.number_format) * (not cell.number_format.strip("0"))
            )
    return str(value).strip(PADDING)
