"""Frames: lists of unsigned numbers as printable text, with a check. See docs/protocol.md.

A number is written low digits first, five bits to a digit, until what is left fits a last digit.
The check is three characters, which hold the body's CRC and the two lowest bits of its length.
"""

from micropython import const

_MORE = const(0x24)  # the first of 32 digits that another digit follows
_LAST = const(0x44)  # the first of 56 digits that end a number
_LAST_DIGITS = const(56)
_DIGIT_BITS = const(5)
_DIGIT_MASK = const(0x1F)
_CRC_MASK = const(0xFFFF)
_LENGTH_BITS = const(2)
_LENGTH_MASK = const(3)
_CHECK_ZERO = const(0x30)  # the first of the check's 64 digits
_CHECK_BITS = const(6)
_CHECK_MASK = const(0x3F)


def _check(body: bytes | bytearray) -> bytes:
    crc = _CRC_MASK
    # CRC-16/CCITT-FALSE with no table. The shifts come from its polynomial, x^16 + x^12 + x^5 + 1.
    for byte in body:
        byte ^= crc >> 8
        byte ^= byte >> 4
        crc = (crc << 8 ^ byte << 12 ^ byte << 5 ^ byte) & _CRC_MASK
    crc = (crc << _LENGTH_BITS) | (len(body) & _LENGTH_MASK)
    return bytes(
        (
            _CHECK_ZERO + (crc >> 2 * _CHECK_BITS),
            _CHECK_ZERO + (crc >> _CHECK_BITS & _CHECK_MASK),
            _CHECK_ZERO + (crc & _CHECK_MASK),
        )
    )


def _encode(numbers: list[int]) -> bytearray:
    body = bytearray()
    for number in numbers:
        while number >= _LAST_DIGITS:
            body.append(_MORE + (number & _DIGIT_MASK))
            number >>= _DIGIT_BITS
        body.append(_LAST + number)
    return body


def _decode(body: bytes) -> list[int]:
    numbers = []
    number = shift = 0
    for digit in body:
        if digit < _LAST:
            number |= (digit - _MORE) << shift
            shift += _DIGIT_BITS
        else:
            numbers.append(number | (digit - _LAST) << shift)
            number = shift = 0
    return numbers
