"""Splits a serial stream into frames and console text, and writes frames. See docs/protocol.md.

Any bytes may come in. The splitter never raises, holds at most two frames' worth of them, and
finds the next whole frame after any damage. How the stream was cut into reads makes no difference.
"""

import re
from binascii import crc_hqx
from collections.abc import Iterable

HOST_START = b"!"  # no one flipped bit makes it Ctrl-C, and no line of Python begins so
END = b"|"
MAX_FRAME_BYTES = 2000
MAX_NUMBER_DIGITS = 52  # 260 bits; a batch of 32 such values still fits a frame

MORE = 0x24  # the first of 32 digits that another digit follows
LAST = 0x44  # the first of 56 digits that end a number
CHECK_BYTES = 3

# A start, digits with at most one stray byte among them, then an end, a start or no more input.
_DIGITS = rb"[$-{]{0,%d}+" % MAX_FRAME_BYTES
_CANDIDATE = re.compile(rb"~%b(?P<stray>[^$-|~]%b)?(?:\||(?=~)|\Z)" % (_DIGITS, _DIGITS))
_UNLIKE_PROSE = re.compile(rb"\S{8}")  # as long as the shortest frame
_IS_LAST = bytes(digit >= LAST for digit in range(256))
_TOO_LONG = bytes(MAX_NUMBER_DIGITS)  # so many digits in a row, none of them a last one


def check(body: bytes) -> bytes:
    """Return 18 bits as three characters: the CRC-16, then the length modulo 4."""
    bits = crc_hqx(body, 0xFFFF) << 2 | len(body) & 3
    return bytes((48 + (bits >> 12), 48 + (bits >> 6 & 63), 48 + (bits & 63)))


def encode_frame(numbers: Iterable[int], start: bytes = HOST_START) -> bytes:
    digits = bytearray()
    for number in numbers:
        while number >= 56:
            digits.append(MORE + (number & 31))
            number >>= 5
        digits.append(LAST + number)
    body = bytes(digits)
    return start + body + check(body) + END


def decode_numbers(body: bytes) -> list[int]:
    numbers = []
    number = shift = 0
    for digit in body:
        if digit < LAST:
            number |= (digit - MORE) << shift
            shift += 5
        elif shift:
            numbers.append(number | (digit - LAST) << shift)
            number = shift = 0
        else:  # most numbers have one digit
            numbers.append(digit - LAST)
    return numbers


def zigzag(value: int) -> int:
    """Return the unsigned form of a signed value: 0, -1, 1, -2 become 0, 1, 2, 3."""
    return value << 1 if value >= 0 else ~value << 1 | 1


def unzigzag(number: int) -> int:
    return number >> 1 ^ -(number & 1)


class Splitter:
    """Separates a byte stream into the agent's frames and the console text between them."""

    def __init__(self) -> None:
        self.corrupt_frames = 0
        self.unfinished = b""  # what may become a frame

    def feed(self, data: bytes) -> list[list[int] | bytes]:
        """Return, in order, the numbers of each sound frame and the console text between them."""
        data = self.unfinished + data
        parts: list[list[int] | bytes] = []
        position = 0
        self.unfinished = b""
        for match in _CANDIDATE.finditer(data):
            text = match[0]
            ended = text.endswith(END)
            numbers = _numbers_in(text) if ended and not match["stray"] else None
            if not ended and match.end() == len(data):
                self.unfinished = text
            elif numbers is None:
                if not _UNLIKE_PROSE.match(text) or (match["stray"] and not ended):
                    continue  # the firmware's own, such as "~5 ms"
                self.corrupt_frames += 1
            if match.start() > position:
                parts.append(data[position : match.start()])
            if numbers:
                parts.append(numbers)
            position = match.end()
        if position < len(data):
            parts.append(data[position:])
        return parts

    def finish(self) -> bytes:
        """Return the text that was held because it might have become a frame."""
        text, self.unfinished = self.unfinished, b""
        return text


def _numbers_in(frame: bytes) -> list[int] | None:
    body, received = frame[1 : -CHECK_BYTES - 1], frame[-CHECK_BYTES - 1 : -1]
    if not body or check(body) != received:
        return None
    is_last = body.translate(_IS_LAST)
    return decode_numbers(body) if is_last[-1] and _TOO_LONG not in is_last else None
