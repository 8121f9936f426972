"""Opens a log as terminal programs and logrotate save it, and tells a log from other files."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter.judge.crash_text import CrashFinder
from holter.sources.text import platforms
from holter.sources.text.prefixes import NO_TIMES, split_line, without_colour
from holter.sources.text.rules import Rules

_BLOCK_BYTES = 65_536
_MOST_QUOTED_LINES = 20
_GZIP_MARK = b"\x1f\x8b\x08"
_LOG_SUFFIXES = (".log", ".cap")
_ROTATED = re.compile(r"(.+\.[A-Za-z]+)(?:\.(\d{1,4})|[-._](\d{4}-?\d\d-?\d\d[-_T\d]*))")
_CONTROL = re.compile(r"[\x00-\x06\x0e-\x1a]")


class Piece(NamedTuple):
    """A file of a log, or what is new in it."""

    path: Path
    skipped_bytes: int = 0  # of its text, which an earlier file holds too
    after_break: bool = False  # a file is missing before it


Life = tuple[Piece, ...]  # what one device printed, in order


class Rotation(NamedTuple):
    """A file's place among those that one log was rotated into. The oldest sorts first."""

    family: Path  # the name of the newest
    is_newest: bool = True
    number: int = 0  # negative, since `.2` is older than `.1`
    date: str = ""


def rotation(path: Path) -> Rotation:
    name = path.name.removesuffix(".gz") or path.name
    if match := _ROTATED.fullmatch(name):
        return Rotation(path.with_name(match[1]), False, -int(match[2] or 0), match[3] or "")
    return Rotation(path.with_name(name))


def text_blocks(path: Path) -> Iterator[bytes]:
    """Yield the file's text, unpacked, with UTF-16 made UTF-8 and with no CR."""
    held = b""
    for block in _as_utf8(_unpacked(path)):
        block = held + block
        held = b"\r" if block.endswith(b"\r") else b""
        block = block.removesuffix(held)
        yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
    if held:
        yield b"\n"


def _unpacked(path: Path) -> Iterator[bytes]:
    try:
        with path.open("rb") as file:
            stream = gzip.GzipFile(fileobj=file) if file.peek(3).startswith(_GZIP_MARK) else file
            while block := stream.read(_BLOCK_BYTES):
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError("its gzip data is cut short or damaged", path) from error
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}", path) from error


def _as_utf8(blocks: Iterator[bytes]) -> Iterator[bytes]:
    first = next(blocks, b"")
    if encoding := _utf16_encoding(first):
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        yield decoder.decode(first).removeprefix("\ufeff").encode()
        yield from (decoder.decode(block).encode() for block in blocks)
    else:
        yield first.removeprefix(codecs.BOM_UTF8)
        yield from blocks


def _utf16_encoding(head: bytes) -> str | None:
    """Boot noise may look like a byte order mark, so the zeros of ASCII letters decide."""
    even, odd, most = head[::2].count(0), head[1::2].count(0), len(head) // 4
    if (even > most) == (odd > most):
        return None
    return "utf-16-le" if odd > most else "utf-16-be"


def is_log(path: Path, named: bool, rules: Rules | None) -> bool:
    """Whether a device printed the file. `named` is False if it was only found in a folder.

    Notes and source code may quote a log, and any program may stamp its lines. So a file in a
    folder needs both the look of a log and a line that only a device or a terminal prints.
    """
    has_log_name = rotation(path).family.suffix.lower() in _LOG_SUFFIXES
    blocks = (block.decode(errors="replace") for block in text_blocks(path))
    try:
        head = next(blocks)
    except InputError:
        return has_log_name  # reading it will say what is wrong
    if not head.strip() or (not has_log_name and len(_CONTROL.findall(head)) > len(head) / 20):
        return False
    lines = [split_line(line) for line in without_colour(head).split("\n") if line.strip()]
    is_timed = sum(times != NO_TIMES for times, _ in lines) > len(lines) / 2
    if named and (is_timed or (rules and has_log_name)):
        return True
    begins_as_log = any(_begins_capture(line) for _, line in lines[:3])
    if not (named or has_log_name or is_timed or begins_as_log):
        return False
    uptimes = sum(times.uptime_ms is not None for times, _ in lines)
    if uptimes > (0 if has_log_name or is_timed else _MOST_QUOTED_LINES) or _has_sign(head):
        return True
    if rules and any(rules.match(line) for _, line in lines):
        return True
    try:
        return any(map(_has_sign, blocks))
    except InputError:
        return True


def _begins_capture(line: str) -> bool:
    patterns = (platforms.NEW_CAPTURE, platforms.ROM_BANNER)
    return bool(platforms.boot_in(line)) or any(each.search(line) for each in patterns)


def _has_sign(text: str) -> bool:
    """Whether the text tells of a boot, a crash or a capture."""
    if not platforms.has_word(text):
        return False
    lines = [split_line(line)[1] for line in without_colour(text).split("\n")]
    notable, finder = [line for line in lines if platforms.has_word(line)], CrashFinder()
    crashes = finder.feed("\n".join([*notable, ""]).encode())
    return bool(crashes) or finder.in_crash or any(map(_begins_capture, notable))
