"""The module `micropython`, with the function that boards have and these interpreters lack."""

from micropython import *  # noqa: F403


def alloc_emergency_exception_buf(size: int) -> None:  # type: ignore[no-redef]
    """A hard interrupt's exception is printed here without one."""
