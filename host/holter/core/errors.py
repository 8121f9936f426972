"""The two ways in which Holter itself stops: bad input, and a bench that misbehaves."""

from os import PathLike
from typing import Any


class HolterError(Exception):
    """An error whose message is all that a user needs."""


class InputError(HolterError):
    """A file or an argument cannot be used. Commands exit with status 2."""

    def __init__(
        self, cause: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(located(cause, path, line))


class BenchError(HolterError):
    """The port, the oracle or the disk misbehaved, not the device. Commands exit with status 4."""

    assessment: Any = None  # the Assessment, if any, of what had been recorded by then


def located(cause: str, path: str | PathLike[str] | None, line: int | None = None) -> str:
    """Return `file:line: cause`, leaving out what is not known."""
    if path is None:
        return cause
    return f"{path}: {cause}" if line is None else f"{path}:{line}: {cause}"
