"""The journal's files: numbered segments, of which only the highest grows. See docs/protocol.md.

A file is only ever appended to, or written under another name and renamed, so a power cut can
spoil nothing but the lines being written. Each line is a frame's body with its check.
"""

import os

from micropython import const

from holter_frame import _check, _decode, _encode

_VERSION = const(1)
_HEADER = const(0)
_NAME = const(1)
_HEADER_IDENTITY = const(2)  # places in a line
_TALLY_SEGMENT = const(1)
_CHECK_BYTES = const(3)
_STAT_SIZE = const(6)
_EINVAL = const(22)


def is_on_fat(folder: str) -> bool:
    """Whether the folder is, or would be, on FAT. This writes nothing."""
    # Before MicroPython 1.25 nothing lists the mounts. But only FAT calls a name with * invalid.
    return _stat_error(folder + ("*" if _stat_error(folder) else "/*")) == _EINVAL


def _stat_error(path: str) -> int:
    try:
        os.stat(path)
    except OSError as error:
        return int(error.args[0])
    return 0


def _text(lines: list[list[int]]) -> bytes:
    return b"".join([bytes(body) + _check(body) + b"\n" for body in map(_encode, lines)])


def _numbers(line: bytes) -> list[int]:
    """Return a line's numbers, or none if it is damaged."""
    line = line.rstrip(b"\n")
    body = line[:-_CHECK_BYTES]
    return _decode(body) if _check(body) == line[-_CHECK_BYTES:] else []


class Segments:
    """The folder of a journal. `numbers` lists its segments, oldest first."""

    def __init__(self, folder: str, identity: int, sizes: list[int], names: list[str]) -> None:
        """Open the journal. `identity` is for a new one; one that exists keeps its own."""
        self._folder = folder
        self._sizes = sizes
        self._names = names
        try:
            os.mkdir(folder)
        except OSError:
            pass
        if self._first_line("tally.new"):  # FAT renames in two steps
            self._finish_tally()
        self.numbers = sorted(int(name) for name in os.listdir(folder) if name.isdigit())
        self.is_new = not self.numbers
        self.identity = identity
        for number in self.numbers:
            header = self._first_line(number)
            if len(header) > _HEADER_IDENTITY:
                self.identity = header[_HEADER_IDENTITY]
        self.used_bytes = sum(self._size(number) for number in self.numbers)
        self.open_bytes = self._size(self.numbers[-1]) if self.numbers else 0
        self.header_bytes = 0
        if self.is_new or not self._has_our_header(self.numbers[-1]):
            self.begin()

    def begin(self) -> None:
        """Seal the open segment, by beginning the next."""
        number = self.numbers[-1] + 1 if self.numbers else 1
        header = self._header(number)
        with open(self._path("new"), "wb") as file:
            file.write(header)
        os.rename(self._path("new"), self._path(number))
        self.numbers.append(number)
        self.open_bytes = self.header_bytes = len(header)
        self.used_bytes += len(header)

    def append(self, lines: list[list[int]]) -> None:
        text = b"\n" + _text(lines)  # a torn line before it is left to stand alone
        with open(self._path(self.numbers[-1]), "ab") as file:
            file.write(text)
        self.open_bytes += len(text)
        self.used_bytes += len(text)

    def tally(self, number: int) -> list[int]:
        """Return the line that counts what a segment had no room for, if it has one."""
        return self._first_line("%d.tally" % number)

    def write_tally(self, line: list[int]) -> None:
        """Replace the open segment's tally, whose second number is the segment's."""
        with open(self._path("tally.new"), "wb") as file:
            file.write(_text([line]))
        self._finish_tally()

    def read(self, number: int, offset: int) -> tuple[int, list[int]]:
        """Return the offset after the next line, and its numbers. At the end, the tally."""
        with open(self._path(number), "rb") as file:
            file.seek(offset)
            line = file.readline()
            while line == b"\n":
                line = file.readline()
            return (file.tell(), _numbers(line)) if line else (offset, self.tally(number))

    def remove_oldest(self) -> None:
        number = self.numbers[0]
        size = self._size(number)
        # The segment goes first: without its tally, it would say less to a later host.
        os.remove(self._path(number))
        self.numbers.pop(0)
        self.used_bytes -= size
        for name in os.listdir(self._folder):
            if name.endswith(".tally") and int(name[: -len(".tally")]) <= number:
                os.remove(self._path(name))

    def _header(self, number: int) -> bytes:
        names = [[_NAME] + list(bytes(name, "utf8")) for name in self._names]
        return _text([[_HEADER, _VERSION, self.identity, number] + self._sizes] + names)

    def _has_our_header(self, number: int) -> bool:
        header = self._header(number)
        self.header_bytes = len(header)
        with open(self._path(number), "rb") as file:
            return bool(file.read(len(header)) == header)

    def _finish_tally(self) -> None:
        number = self._first_line("tally.new")[_TALLY_SEGMENT]
        os.rename(self._path("tally.new"), self._path("%d.tally" % number))

    def _first_line(self, name: int | str) -> list[int]:
        try:
            with open(self._path(name), "rb") as file:
                return _numbers(file.readline())
        except OSError:
            return []

    def _size(self, number: int) -> int:
        return int(os.stat(self._path(number))[_STAT_SIZE])

    def _path(self, name: int | str) -> str:
        return "%s/%s" % (self._folder, name)
