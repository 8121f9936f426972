"""Frames: lists of unsigned numbers as printable text, with a check. See docs/protocol.md."""

from micropython import const

_MORE = const(0x24)  # the first of 32 digits that another digit follows
_LAST = const(0x44)  # the first of 56 digits that end a number


def _check(body: bytes | bytearray) -> bytes:
    crc = 0xFFFF
    for byte in body:  # CRC-16/CCITT-FALSE, a byte at a time with no table
        byte ^= crc >> 8
        byte ^= byte >> 4
        crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & 0xFFFF
    crc = crc << 2 | len(body) & 3
    return bytes((48 + (crc >> 12), 48 + (crc >> 6 & 63), 48 + (crc & 63)))


def _encode(numbers: list[int]) -> bytearray:
    body = bytearray()
    for number in numbers:
        while number >= 56:
            body.append(_MORE + (number & 31))
            number >>= 5
        body.append(_LAST + number)
    return body


def _decode(body: bytes) -> list[int]:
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
