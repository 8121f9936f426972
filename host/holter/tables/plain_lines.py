"""Splits the plain lines of a text into cells, all at once, and makes no string of each cell.

A line is plain if there can be no doubt how `csv` would read it. It has as many cells as the
header. Each either holds no quote, or has one at each end and only doubled ones inside. A cell that
is read is short and has none inside. Nothing is said here about any other line.
"""

import csv
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Booleans, Integers
from holter.tables.sources import MAX_LINE_CHARACTERS, PADDING

Words = NDArray[np.uint64]  # cells, one a column: 8 bytes a row, filled up with zeros

MAX_CELL_BYTES = 256  # in a column that is read
_NEWLINE, _QUOTE = ord("\n"), ord('"')
_WORD_BYTES = 8
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(_WORD_BYTES + 1)], np.uint64)
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # any large odd number


class PlainLines:
    """The lines of a text with no NUL, counted from 0, and the cells of those that are plain.

    Methods take `rows`, which are indices into `lines`.
    """

    def __init__(self, text: str, delimiter: str, width: int, places: Sequence[int]) -> None:
        self._data = data = text.encode()
        padded = b"".join((data, b"\n" * (not data.endswith(b"\n")), bytes(2 * MAX_CELL_BYTES)))
        characters = np.frombuffer(padded, np.uint8)
        self._word_at: Words = np.ndarray(len(padded) - _WORD_BYTES, "<u8", padded, strides=(1,))
        cell_ends, quotes = _cell_ends(characters, ord(delimiter))
        cell_starts = np.append(0, cell_ends[:-1] + 1)
        last_cells = np.flatnonzero(characters[cell_ends] == _NEWLINE)
        line_starts = np.append(0, cell_ends[last_cells] + 1)
        self._line_starts = line_starts.data  # is quicker to index
        self.line_count = len(last_cells)

        cell_counts, line_bytes = np.diff(last_cells, prepend=-1), np.diff(line_starts)
        self.is_empty: Booleans = (line_bytes == cell_counts) & (cell_counts <= width)
        is_plain = (cell_counts == width) & ~self.is_empty
        is_plain &= line_bytes < min(csv.field_size_limit(), MAX_LINE_CHARACTERS)
        quoted, is_sound, is_simple = _quoted_cells(characters, quotes, cell_starts, cell_ends)
        is_plain[np.searchsorted(last_cells, quoted[~is_sound])] = False
        cell_starts[quoted] += 1
        cell_ends[quoted] -= 1
        cell_bytes = cell_ends - cell_starts
        hard_cells = np.append(np.flatnonzero(cell_bytes > MAX_CELL_BYTES), quoted[~is_simple])
        their_lines = np.searchsorted(last_cells, hard_cells)
        is_read = np.isin(hard_cells - last_cells[their_lines] + width - 1, places)
        is_plain[their_lines[is_read]] = False

        self.lines: Integers = np.flatnonzero(is_plain)
        self._first_cells = last_cells[self.lines] - width + 1
        self._cell_starts, self._cell_bytes = cell_starts, cell_bytes

    def text_of(self, line: int) -> str:
        return self._data[self._line_starts[line] : self._line_starts[line + 1]].decode()

    def words(self, places: Sequence[int], rows: Integers) -> Words:
        """Return the bytes of these columns, which are the same for two rows if the cells are."""
        words, first_cells = [], self._first_cells[rows]
        for place in places:
            cells = first_cells + place
            starts, lengths = self._cell_starts[cells], self._cell_bytes[cells]
            for offset in range(0, lengths.max(initial=1), _WORD_BYTES):
                wanted = _FIRST_BYTES.take(lengths - offset, mode="clip")
                words.append(self._word_at[starts + offset] & wanted)
        return np.array(words, np.uint64).reshape(len(words), len(rows))

    def texts(self, place: int, rows: Integers) -> list[str]:
        """Return the cells of one column, as the reader of rows gives them."""
        cells = as_strings(self.words([place], rows))
        return [cell.decode().strip(PADDING) for cell in cells]


def _cell_ends(characters: NDArray[np.uint8], delimiter: int) -> tuple[Integers, Integers]:
    """Return where each cell ends, and where the quotes are."""
    marks = np.flatnonzero(
        (characters == delimiter) | (characters == _NEWLINE) | (characters == _QUOTE)
    )
    found = characters[marks]
    is_quote = found == _QUOTE
    if not is_quote.any():
        return marks, marks[:0]
    # A delimiter is within quotes if an odd number of them come before it on its line.
    is_odd, newlines = np.logical_xor.accumulate(is_quote), np.flatnonzero(found == _NEWLINE)
    was_odd = np.repeat(np.append(False, is_odd[newlines[:-1]]), np.diff(newlines, prepend=-1))
    ends_cell = (is_odd == was_odd) & ~is_quote
    ends_cell[newlines] = True
    return marks[ends_cell], marks[is_quote]


def _quoted_cells(
    characters: NDArray[np.uint8], quotes: Integers, cell_starts: Integers, cell_ends: Integers
) -> tuple[Integers, Booleans, Booleans]:
    """Return the cells that hold quotes, which are rightly quoted, and which have only two."""
    cell_of_quotes = np.searchsorted(cell_ends, quotes)
    firsts = np.flatnonzero(np.diff(cell_of_quotes, prepend=-1))
    cells, counts = cell_of_quotes[firsts], np.diff(firsts, append=len(quotes))
    # Every second quote of a cell closes it, unless the next follows at once.
    closes = (np.arange(len(quotes)) - np.repeat(firsts, counts)) % 2 == 1
    is_stray = (
        closes & (characters[quotes + 1] != _QUOTE) & (quotes + 1 != cell_ends[cell_of_quotes])
    )
    is_sound = (quotes[firsts] == cell_starts[cells]) & (counts % 2 == 0)
    is_sound[np.searchsorted(cells, cell_of_quotes[is_stray])] = False
    return cells, is_sound, counts == 2


def as_bytes(words: Words) -> NDArray[np.uint8]:
    """Return the cells one a row, and their bytes one a column."""
    return np.ascontiguousarray(words.T, "<u8").view(np.uint8)


def as_words(cells: NDArray[np.uint8]) -> Words:
    return np.ascontiguousarray(cells.view("<u8").T, np.uint64)


def as_strings(words: Words) -> list[bytes]:
    strings: list[bytes] = as_bytes(words).view(f"S{_WORD_BYTES * len(words)}").ravel().tolist()
    return strings


def changes(words: Words | Integers) -> Booleans:
    """Return for each row whether it differs from the one before. The first does."""
    differs = np.ones(words.shape[1], bool)
    differs[1:] = (words[:, 1:] != words[:, :-1]).any(axis=0)
    return differs


def distinct(words: Words) -> tuple[Integers, Integers]:
    """Sort rows into kinds with equal words. Return the kind of each, and a row of each kind.

    Rows of one kind are always equal. If two hashes collide, equal rows may be of several kinds.
    """
    differs = changes(words)
    rows = np.flatnonzero(differs)
    words = words.take(rows, axis=1)
    hashes = np.zeros(len(rows), np.uint64)
    for word in words:
        hashes = (hashes ^ word ^ (hashes >> np.uint64(32))) * _MIXER
    order = np.argsort(hashes)
    begins_kind = changes(words.take(order, axis=1))
    kinds = np.empty(len(rows), np.int64)
    kinds[order] = np.cumsum(begins_kind) - 1
    return kinds[np.cumsum(differs) - 1], rows[order[begins_kind]]
