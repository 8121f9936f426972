"""Exit statuses, and the one line that says what went wrong."""

import sys
import traceback
from enum import IntEnum
from pathlib import Path

from holter.core.errors import HolterError
from holter.core.text import printable


class Status(IntEnum):
    """The exit status of a command."""

    DONE = 0
    REJECTED = 1
    BAD_INPUT = 2
    UNDECIDED = 3
    BENCH_ERROR = 4
    INTERRUPTED = 130


def after_lost_output(status: int) -> int:
    """Lost output spoils a success, but never hides a verdict against the device."""
    return status or Status.BENCH_ERROR


def complain(message: str) -> None:
    print("holter:", printable(message, keep="\n"), file=sys.stderr)


def described(error: Exception) -> str:
    """Return an error as a message. One that we did not foresee says where it arose."""
    if isinstance(error, HolterError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"{'/'.join(Path(frame.filename).parts[-2:])}:{frame.lineno}"
    return f"unexpected {type(error).__name__} at {place}: {error}"
