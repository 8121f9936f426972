"""Decodes many sound frames at once, to the numbers that the splitter would give one by one."""

import re
from binascii import crc_hqx
from typing import NamedTuple

import numpy as np

from holter.core.arrays import Integers, leading, running_total
from holter.sources.agent.frames import CHECK_BYTES, END, LAST, MAX_FRAME_BYTES, MORE

_MAX_DIGITS = 10  # 51 bits, which a float still holds exactly
_FRAMES = re.compile(rb"(?:~[$-{]{%d,%d}+\|)*+" % (CHECK_BYTES + 1, MAX_FRAME_BYTES))
_BEGUN_FRAME = re.compile(rb"(?:~[$-{]{0,%d})?" % MAX_FRAME_BYTES)


class FrameArrays(NamedTuple):
    """Sound frames that follow one another with nothing between them."""

    numbers: Integers  # of all the frames
    number_bounds: Integers  # where each frame's numbers begin, and then where the last one's end
    byte_bounds: Integers  # likewise, in the bytes


def leading_frames(data: bytes) -> FrameArrays:
    """Return the frames up to the first text, damage, or number too long for an array."""
    length = _end_of(_FRAMES, data, 0)
    text = np.frombuffer(data, np.uint8, length)
    ends = np.flatnonzero(text == END[0])
    byte_bounds = np.concatenate(([0], ends + 1))
    body_lengths = np.diff(byte_bounds) - CHECK_BYTES - 2

    bodies = [frame[1:-CHECK_BYTES] for frame in data[:length].split(END)[:-1]]
    crcs = np.array([crc_hqx(body, 0xFFFF) for body in bodies], np.int64)
    check_bits = crcs << 2 | body_lengths & 3
    is_sound = text[ends - CHECK_BYTES - 1] >= LAST
    for place in range(CHECK_BYTES):
        is_sound &= text[ends - 1 - place] == 48 + (check_bits >> 6 * place & 63)

    digits = np.frombuffer(b"".join(bodies), np.uint8)
    last_digits = np.flatnonzero(digits >= LAST)
    digit_counts = np.diff(last_digits, prepend=-1)
    number_bounds = np.searchsorted(last_digits, running_total(body_lengths))
    short_numbers = leading(digit_counts <= _MAX_DIGITS)
    count = leading(is_sound & (number_bounds[1:] <= short_numbers))

    number_count = number_bounds[count]
    numbers = digits[last_digits[:number_count]].astype(np.int64) - LAST
    longer = np.flatnonzero(digit_counts[:number_count] > 1)
    for place in range(1, _MAX_DIGITS):  # from the highest digit down
        if not len(longer):
            break
        numbers[longer] = numbers[longer] << 5 | digits[last_digits[longer] - place] - MORE
        longer = longer[digit_counts[longer] > place + 1]
    return FrameArrays(numbers, number_bounds[: count + 1], byte_bounds[: count + 1])


def end_of_begun_frame(data: bytes, position: int) -> int:
    """Return how far the bytes from this position on could be the beginning of a frame."""
    return _end_of(_BEGUN_FRAME, data, position)


def _end_of(pattern: re.Pattern[bytes], data: bytes, position: int) -> int:
    match = pattern.match(data, position)
    return match.end() if match else position
