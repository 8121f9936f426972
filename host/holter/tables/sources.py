"""The rows of a CSV file or of a worksheet, as text, each with its line number."""

import csv
import datetime
import warnings
import zipfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from holter.errors import InputError
from holter.tables.encoding import reading

MAX_LINE_CHARACTERS = 1 << 20
MAX_WORKBOOK_BYTES = 1 << 30  # once unpacked

Rows = Generator[tuple[int, list[str]], None, None]

_PADDING = " \t\r\n\xa0\u200b\ufeff\x1a"  # the last two are left behind by joining files


@dataclass(frozen=True)
class DelimitedText:
    path: Path
    encoding: str
    delimiter: str
    sheet = ""

    def rows(self) -> Rows:
        line = 1
        with closing(self._lines()) as lines:
            reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    if reader.line_num > line:
                        self._check_quotes(cells, line)
                    yield line, [cell.strip(_PADDING) for cell in cells]
                    line = reader.line_num + 1
            except csv.Error as error:
                raise InputError(f"{error}; is a quote left open?", self.path, line) from None

    def _lines(self) -> Generator[str, None, None]:
        with reading(self.path), self.path.open(encoding=self.encoding) as file:
            while text := file.readline(MAX_LINE_CHARACTERS):
                if len(text) == MAX_LINE_CHARACTERS:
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
    path: Path
    sheet: str
    delimiter = ""

    def rows(self) -> Rows:
        # A formula that was never computed has no value. It must not pass for a blank cell, so
        # formulas are read first, and their values only if there are any.
        with closing(self._cells(False)) as rows, closing(self._cells(True)) as value_rows:
            values = enumerate(value_rows, 1)
            for line, cells in enumerate(rows, 1):
                if any(cell.data_type == "f" for cell in cells):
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


def worksheets(path: Path) -> list[Worksheet]:
    with _workbook(path, False) as book:
        return [Worksheet(path, sheet.title) for sheet in book.worksheets]


@contextmanager
def _workbook(path: Path, computed: bool) -> Iterator[Any]:
    import openpyxl

    with reading(path), path.open("rb") as file:
        try:
            if sum(part.file_size for part in zipfile.ZipFile(file).filelist) > MAX_WORKBOOK_BYTES:
                raise ValueError("it unpacks to over 1 GB")
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
                book = openpyxl.load_workbook(file, read_only=True, data_only=computed)
            yield book
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise InputError(f"not a readable xlsx file ({error}); save it as CSV", path) from None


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
    return str(value).strip(_PADDING)
