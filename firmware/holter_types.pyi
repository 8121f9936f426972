"""For type checkers only: this file never goes to a board."""

from typing import Protocol

class Link(Protocol):
    """A UART, or anything like one. Neither call may block."""

    def read(self, size: int, /) -> bytes | None: ...
    def write(self, data: bytes, /) -> int | None: ...
