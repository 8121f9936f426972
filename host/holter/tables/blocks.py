"""Goes through a table in blocks of lines, for a reader that can take many rows at once.

A block offers its *plain* rows as arrays: those in which `Table` would find nothing to stop at or
warn of. The reader has the block pass over those that it takes. It gets all the others one by one
from `Table`, in order, so every message is the same either way.

A quoted cell may span lines that look plain. A row that `line` has gone past may not be taken.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple, TextIO

import numpy as np

from holter.core.arrays import Booleans, Integers
from holter.tables.encoding import reading
from holter.tables.plain_lines import PlainLines, Words, distinct
from holter.tables.selection import Row, RowFilter
from holter.tables.sources import MAX_LINE_CHARACTERS, DelimitedText
from holter.tables.table import Table

# The first block is short, since its rows have yet to show how the table writes its times.
FIRST_BLOCK_CHARACTERS = 1 << 13
BLOCK_CHARACTERS = 1 << 20


class Kinds(NamedTuple):
    """Rows, sorted into kinds by the cells of some columns."""

    of_rows: Integers  # an index into `cells`
    cells: list[tuple[str, ...]]


def blocks_of(table: Table, columns: Sequence[str]) -> Generator["Block", None, None]:
    """Yield the blocks of a text file. Each must be gone through before the next is asked for.

    The rows are sorted into kinds by `columns`, which are all that the layout's doubts may look at.
    """
    assert isinstance(table.source, DelimitedText)
    row_filter, line, size = table.begin_reading(), 1, FIRST_BLOCK_CHARACTERS
    with table.source.opened() as file:
        while text := file.read(size) + file.readline(MAX_LINE_CHARACTERS):
            block = Block(table, row_filter, columns, text, line, file)
            yield block
            line, size = block.line, BLOCK_CHARACTERS
    table.end_reading(row_filter)


class Block:
    """Some lines of a table. Its plain rows are counted from 0, without those of `--where`."""

    def __init__(
        self,
        table: Table,
        row_filter: RowFilter,
        columns: Sequence[str],
        text: str,
        first_line: int,
        rest: TextIO,
    ) -> None:
        self._table, self._filter, self._rest = table, row_filter, rest
        self._first_line = self.line = first_line  # `line` is the next to be read
        lowered = text.lower() if table.doubts else ""
        self._doubts = [(place, doubt) for place, doubt in table.doubts if doubt.word in lowered]
        places = [*table.places.values(), *dict(self._doubts), *row_filter.places]
        self._plain = plain = PlainLines(text, table.delimiter, len(table.header), places)
        self.end_line = first_line + plain.line_count

        rows = np.flatnonzero(first_line + plain.lines > table.header_line)
        kinds, is_data, is_in_doubt = self._sort_rows(columns, rows)
        is_left_out = self._apply_filter(rows, is_data)
        is_offered = is_data & ~is_in_doubt & ~is_left_out
        self._rows = rows[is_offered]
        self.kinds = kinds._replace(of_rows=kinds.of_rows[is_offered])
        self.lines: Integers = first_line + plain.lines[self._rows]

        self._passed_over = bytearray(plain.is_empty.tobytes())  # for each line
        self._is_passed_over = np.frombuffer(self._passed_over, bool)  # the same bytes
        self._is_passed_over[plain.lines[rows[is_left_out]]] = True
        # For each plain row, how many lines before it are neither plain nor passed over.
        others_so_far = np.cumsum(~self._is_passed_over, dtype=np.int64)[plain.lines[self._rows]]
        self.odd_lines_before: Integers = others_so_far - np.arange(1, len(self._rows) + 1)

    def words(self, columns: Sequence[str]) -> Words:
        places = self._table.places
        return self._plain.words([places[each] for each in columns if each in places], self._rows)

    def texts(self, column: str, rows: Integers) -> list[str]:
        return self._texts(self._table.places.get(column), self._rows[rows])

    def kinds_by(self, columns: Sequence[str]) -> Kinds:
        return self._kinds([self._table.places.get(column) for column in columns], self._rows)

    def pass_over(self, is_taken: Booleans) -> None:
        """Keep these plain rows out of `rows_before`."""
        self._is_passed_over[self.lines[is_taken] - self._first_line] = True

    def put_back(self, rows: Integers) -> None:
        self._is_passed_over[self.lines[rows] - self._first_line] = False

    def next_line(self) -> int:
        """Return the first line from here on that is not passed over, or else the block's end."""
        found = self._passed_over.find(False, self.line - self._first_line)
        return self.end_line if found < 0 else self._first_line + found

    def rows_before(self, line: int) -> Iterator[Row]:
        """Yield the rows that begin from the present line on, and before the one given."""
        return self._table.read(self._source_rows_before(line), self._filter)

    def _skip_to(self, line: int) -> None:
        if self._filter.places:
            begin, end = np.searchsorted(self._filtered_lines, (self.line, line))
            self._filter.rows_left_out += int(self._is_left_out[begin:end].sum())
            if not self._filter.has_seen_all:
                for kind in dict.fromkeys(self._filtered_kinds[begin:end].tolist()):
                    self._filter.see(self._filtered_cells[kind])
        self.line = line

    def _source_rows_before(self, line: int) -> Iterator[Row]:
        source = self._table.source
        assert isinstance(source, DelimitedText)
        while self.line < line:
            rows = source.rows_in(self._lines(), self.line)
            while self.line < line and not self._passed_over[self.line - self._first_line]:
                yield next(rows)
            if self.line < line:
                self._skip_to(min(line, self.next_line()))

    def _lines(self) -> Iterator[str]:
        while self.line < self.end_line:
            self.line += 1
            yield self._plain.text_of(self.line - 1 - self._first_line)
        with reading(self._table.path):  # a quoted cell goes on beyond the block
            while text := self._rest.readline(MAX_LINE_CHARACTERS):
                self.line += 1
                yield text

    def _sort_rows(
        self, columns: Sequence[str], rows: Integers
    ) -> tuple[Kinds, Booleans, Booleans]:
        """Return the kinds of the rows, which rows surely hold data, and which bear a doubt out."""
        header, count = self._table.header, len(columns)
        places = [self._table.places.get(column) for column in columns]
        headings = tuple("" if place is None else header[place] for place in places)
        kind_of_rows, all_cells = self._kinds([*places, *(n for n, _ in self._doubts)], rows)
        kinds = [cells[:count] for cells in all_cells]
        # With two cells filled, a row is neither blank nor a comment.
        is_data = np.array([cells != headings and count - cells.count("") > 1 for cells in kinds])
        is_in_doubt = np.zeros(len(kinds), bool)
        for index, (_, doubt) in enumerate(self._doubts, count):
            for kind, cells in enumerate(all_cells):
                row = dict(zip(columns, cells, strict=False))
                if doubt.is_raised_by(cells[index]) and doubt.matters(cells[index], row):
                    is_in_doubt[kind] = True
        is_data = is_data.astype(bool)
        return Kinds(kind_of_rows, kinds), is_data[kind_of_rows], is_in_doubt[kind_of_rows]

    def _apply_filter(self, rows: Integers, is_data: Booleans) -> Booleans:
        """Return which rows `--where` leaves out."""
        if not (places := self._filter.places):
            return np.zeros(len(rows), bool)
        kind_of_rows, kinds = self._kinds(places, rows)
        self._filtered_cells = [dict(zip(places, cells, strict=True)) for cells in kinds]
        is_kept = np.array([*map(self._filter.would_keep, self._filtered_cells)], bool)
        is_left_out: Booleans = is_data & ~is_kept[kind_of_rows]
        self._filtered_lines = self._first_line + self._plain.lines[rows]
        self._filtered_kinds, self._is_left_out = kind_of_rows, is_left_out
        return is_left_out

    def _kinds(self, places: Sequence[int | None], rows: Integers) -> Kinds:
        present = [place for place in places if place is not None]
        kind_of_rows, examples = distinct(self._plain.words(present, rows))
        columns = (self._texts(place, rows[examples]) for place in places)
        return Kinds(kind_of_rows, list(zip(*columns, strict=True)))

    def _texts(self, place: int | None, rows: Integers) -> list[str]:
        return [""] * len(rows) if place is None else self._plain.texts(place, rows)
