"""Finds the rows of a SQLite file page by page, where SQLite itself cannot be used.

SQLite gives up on a file that is cut or has a bad page, and cannot read a write-ahead log without
writing beside it. Here no page depends on the tree above it, and nothing is written. Rows may be
wrong: their digests decide. The format is described at https://www.sqlite.org/fileformat2.html.
"""

import contextlib
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

MAGIC = b"SQLite format 3\0"
USUAL_PAGE_BYTES = 4096
_PAGE_SIZES = [1 << power for power in range(9, 17)]
_LEAF, _INTERIOR = 13, 5
_LOG_MAGICS = {0x377F0682: "<", 0x377F0683: ">"}  # and the byte order of its checksums
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_INTEGER_BYTES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by type of value


class Cell(NamedTuple):
    """Where a row lies."""

    rowid: int
    page: int
    offset: int
    size: int


class Pages:
    """The pages of a SQLite file, with those of its write-ahead log."""

    def __init__(self, file: BinaryIO, log_path: Path) -> None:
        self._file = file
        head = file.read(100)
        stated_bytes = int.from_bytes(head[16:18].replace(b"\0\1", b"\1\0\0"))
        self._size = stated_bytes if stated_bytes in _PAGE_SIZES else USUAL_PAGE_BYTES
        self._logged: dict[int, bytes] = {}
        self._stated_count = int.from_bytes(head[28:32])
        self.log_is_damaged = False
        with contextlib.suppress(FileNotFoundError), log_path.open("rb") as log:
            self._read_log(log)
        self._in_file = -(-file.seek(0, 2) // self._size)
        self._understood = {1}  # the schema
        self._broken = not head.startswith(MAGIC)
        self._owners: dict[int, Cell] = {}  # of overflow pages

    @property
    def is_whole(self) -> bool:
        """Whether every page made sense, once the values of all cells have been read."""
        counts = {len(self._understood) + len(self._owners), self._stated_count}
        return not self._broken and len(counts) == 1 and self._in_file <= self._stated_count

    def cells(self) -> Iterator[Cell]:
        for number in sorted({*range(2, self._in_file + 1), *self._logged} - {1}):
            page = self._page(number)
            if len(page) < self._size or page[0] not in (_LEAF, _INTERIOR):
                continue
            self._understood.add(number)
            if page[0] == _LEAF:
                yield from self._cells_in(number, page)

    def values(self, cell: Cell) -> list[bytes]:
        """Return the row's values, each as its bytes, or none if they cannot be made out."""
        try:
            return _values_in(self._payload(cell))
        except (IndexError, ValueError):
            self._broken = True
            return []

    def _page(self, number: int) -> bytes:
        if number in self._logged:
            return self._logged[number]
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def _cells_in(self, number: int, page: bytes) -> Iterator[Cell]:
        count = min(int.from_bytes(page[3:5]), (self._size - 8) // 2)
        unclaimed = self._size - int.from_bytes(page[5:7]) - page[7]
        for pointer in set(struct.unpack_from(f">{count}H", page, 8)):
            try:
                size, offset = _varint(page, pointer)
                rowid, offset = _varint(page, offset)
            except IndexError:
                self._broken = True
                continue
            local = self._local_bytes(size)
            unclaimed -= offset - pointer + local + (4 if local < size else 0)
            yield Cell(rowid, number, offset, size)
        self._broken |= unclaimed != 0  # rows are only ever added, so they leave no room between

    def _local_bytes(self, size: int) -> int:
        most, least = self._size - 35, (self._size - 12) * 32 // 255 - 23
        if size <= most:
            return size
        local = least + (size - least) % (self._size - 4)
        return local if local <= most else least

    def _payload(self, cell: Cell) -> bytes:
        page, end = self._page(cell.page), cell.offset + self._local_bytes(cell.size)
        payload, link, seen = bytearray(page[cell.offset : end]), page[end : end + 4], set()
        while len(payload) < cell.size:
            number = int.from_bytes(link)
            page = self._page(number) if number > 1 else b""
            # With one owner a page, no file takes longer to read than its size warrants.
            if not page or number in seen or self._owners.setdefault(number, cell) != cell:
                raise ValueError("the rest of the row is gone")
            seen.add(number)
            link = page[:4]
            payload += page[4:]
        return bytes(payload[: cell.size])

    def _read_log(self, log: BinaryIO) -> None:
        """Take the pages of each transaction that was committed."""
        head = log.read(_LOG_HEADER_BYTES)
        order = _LOG_MAGICS.get(int.from_bytes(head[:4]))
        if len(head) < _LOG_HEADER_BYTES:
            return
        sums = _summed(head[:24], (0, 0), order or "<")
        if order is None or sums != struct.unpack(">II", head[24:]):
            self.log_is_damaged = True
            return
        pending, sound, frame_bytes = {}, True, _FRAME_HEADER_BYTES + self._size
        while len(frame := log.read(frame_bytes)) == frame_bytes:
            number, page_count, salt, *stored = struct.unpack_from(">II8sII", frame)
            page = frame[_FRAME_HEADER_BYTES:]
            is_current = salt == head[16:24]  # else left from before the log began again
            if sound:
                sums = _summed(frame[:8] + page, sums, order)
                sound = is_current and number > 0 and list(sums) == stored
            if not sound:
                self.log_is_damaged |= is_current or list(sums) == stored
                continue
            pending[number] = page
            if page_count:
                self._logged |= pending
                self._stated_count, pending = page_count, {}


def _summed(data: bytes, sums: tuple[int, int], order: str) -> tuple[int, int]:
    first, second = sums
    for even, odd in struct.iter_unpack(f"{order}II", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return first, second


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    """Return the number at the offset, and the offset after it."""
    number = 0
    for index in range(offset, offset + 8):
        number = number << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return number, index + 1
    return number << 8 | data[offset + 8], offset + 9


def _values_in(record: bytes) -> list[bytes]:
    types_end, offset = _varint(record, 0)
    values, start = [], types_end
    while offset < types_end:
        kind, offset = _varint(record, offset)
        size = _INTEGER_BYTES[kind] if kind < 12 else (kind - 12) // 2
        values.append(record[start : start + size])
        start += size
    if start != len(record):
        raise ValueError("its values do not fill the row")
    return values
