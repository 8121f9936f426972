"""Splits a serial stream into frames and console text, and writes frames. See docs/protocol.md.

Any bytes may come in. The splitter never raises, holds at most one frame's worth of them, and
finds the next whole frame after any damage.
"""

import re
from binascii import crc_hqx
from collections.abc import Iterable

DEVICE_START = b"~"
HOST_START = b"#"
END = b"|"
MAX_FRAME_BYTES = 2000
MAX_NUMBER_DIGITS = 14  # 70 bits

_MORE = 0x24  # the first of 32 digits that another digit follows
_LAST = 0x44  # the first of 56 digits that end a number
_CHECK_BYTES = 3

_FRAME = re.compile(rb"~([$-{]{4,%d})\|" % MAX_FRAME_BYTES)
_UNFINISHED = re.compile(rb"~[$-{]{0,%d}\Z" % MAX_FRAME_BYTES)
_DAMAGED = re.compile(rb"~(?=[^ \n]{9})[$-{]*(?:[^~|][$-{]*\||\||(?=~))|(?<![$-{])[$-{]{12,}\|")
_MALFORMED = re.compile(rb"[$-C]{%d}|[$-C]\Z" % MAX_NUMBER_DIGITS)


def check(body: bytes) -> bytes:
    """Return 18 bits as three characters: the CRC-16, then the length modulo 4."""
    bits = crc_hqx(body, 0xFFFF) << 2 | len(body) & 3
    return bytes((48 + (bits >> 12), 48 + (bits >> 6 & 63), 48 + (bits & 63)))


def encode_frame(numbers: Iterable[int], start: bytes = HOST_START) -> bytes:
    digits = bytearray()
    for number in numbers:
        while number >= 56:
            digits.append(_MORE + (number & 31))
            number >>= 5
        digits.append(_LAST + number)
    body = bytes(digits)
    return start + body + check(body) + END


def decode_numbers(body: bytes) -> list[int]:
    numbers = []
    number = shift = 0
    for digit in body:
        if digit < _LAST:
            number |= (digit - _MORE) << shift
            shift += 5
        else:
            numbers.append(number | (digit - _LAST) << shift)
            number = shift = 0
    return numbers


def zigzag(value: int) -> int:
    """Return the unsigned form of a signed value: 0, -1, 1, -2 become 0, 1, 2, 3."""
    return value << 1 if value >= 0 else ~value << 1 | 1


def unzigzag(number: int) -> int:
    return number >> 1 ^ -(number & 1)


class Splitter:
    def __init__(self) -> None:
        self.corrupt_frames = 0
        self._unfinished = b""

    def feed(self, data: bytes) -> list[list[int] | bytes]:
        """Return, in order, the numbers of each sound frame and the console text between them."""
        data = self._unfinished + data
        parts: list[list[int] | bytes] = []
        position = 0
        for match in _FRAME.finditer(data):
            text = match[1]
            body = text[:-_CHECK_BYTES]
            if check(body) == text[-_CHECK_BYTES:] and not _MALFORMED.search(body):
                if match.start() > position:
                    # The frame's own start shows that one before it was cut short.
                    self._add_console(parts, data[position : match.start() + 1], drop_last=True)
                parts.append(decode_numbers(body))
                position = match.end()
        self._unfinished = b""
        if position < len(data):
            unfinished = _UNFINISHED.search(data, max(position, len(data) - MAX_FRAME_BYTES - 1))
            if unfinished:
                self._unfinished = unfinished[0]
                self._add_console(parts, data[position : unfinished.start() + 1], drop_last=True)
            else:
                self._add_console(parts, data[position:], drop_last=False)
        return parts

    def _add_console(self, parts: list[list[int] | bytes], text: bytes, drop_last: bool) -> None:
        text, damaged = _DAMAGED.subn(b"", text)
        self.corrupt_frames += damaged
        text = text[:-1] if drop_last else text
        if text:
            parts.append(text)
