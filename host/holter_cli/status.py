"""Exit statuses."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    REJECTED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    BENCH_ERROR = 4
