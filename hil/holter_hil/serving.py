"""Lets a user's bench ask which board it serves."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

from holter.core.errors import InputError

_PORT: ContextVar[str] = ContextVar("port")


def current_port() -> str:
    """Return the port, as it was given, whose bench is being loaded or called."""
    if port := _PORT.get(""):
        return port
    raise InputError("current_port() is only for a bench that `run` is loading or calling")


@contextlib.contextmanager
def serving(port: str) -> Iterator[None]:
    token = _PORT.set(port)
    try:
        yield
    finally:
        _PORT.reset(token)
