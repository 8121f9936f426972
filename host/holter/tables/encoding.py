"""Opening a user's file, whatever its encoding."""

import codecs
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from holter.core.errors import InputError, located

Warn = Callable[[str], None]

_CHUNK_BYTES = 1 << 20
_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn the system's errors about this file into input errors."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is a folder or a stream, not a file", path)
        yield
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from None


def first_bytes(path: Path, count: int) -> bytes:
    with reading(path), path.open("rb") as file:
        return file.read(count)


def detect_encoding(path: Path, warn: Warn) -> str:
    """Return an encoding in which the whole file reads as text. Warn if it is an assumption."""
    marked = _marked_encoding(first_bytes(path, 256))
    line = _first_bad_line(path, marked or "utf-8")
    if line is None:
        return marked or "utf-8"
    if marked or _first_bad_line(path, "cp1252") is not None:
        cause = "this is not readable text; if the file is not damaged, save it as UTF-8"
        raise InputError(cause, path, line)
    cause = "not UTF-8, so read as Windows-1252; if names look wrong, save the file as UTF-8"
    warn(located(cause, path, line))
    return "cp1252"


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every other byte of Latin text is zero.
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return None


def _first_bad_line(path: Path, encoding: str) -> int | None:
    with suppress(UnicodeDecodeError):  # most files have none, and counting lines is the slow part
        if not any("\0" in text for text in _decoded(path, encoding)):
            return None
    line = 1
    try:
        for text in _decoded(path, encoding):
            before, nul, _ = text.partition("\0")
            line += before.count("\n")
            if nul:
                break
    except UnicodeDecodeError as error:
        line += error.object[: error.start].count(b"\n")
    return line


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    with reading(path), path.open("rb") as file:
        yield from codecs.iterdecode(iter(lambda: file.read(_CHUNK_BYTES), b""), encoding)
