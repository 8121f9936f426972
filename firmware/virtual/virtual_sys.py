"""`sys` while a probe is attached: its input comes from the probe, and waits by our clock."""

import io
import sys

import virtual_clock as clock
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_POLL = const(3)
_POLLIN = const(1)
_POLLOUT = const(4)
_EINVAL = const(22)
_INPUT_BYTES = const(65_536)  # as on a board, input that nobody reads is lost

on_output: "Callable[[], object]" = lambda: None  # noqa: E731
_input = b""


def receive(data: bytes) -> None:
    global _input
    _input = (_input + data.replace(b"\x03", b""))[:_INPUT_BYTES]
    if b"\x03" in data:
        clock.press_ctrl_c()


def _take(size: int) -> bytes:
    global _input
    if len(_input) < size:
        clock.sleep_us(None, lambda: len(_input) >= size)
    data, _input = _input[:size], _input[size:]
    return data


class _BinaryInput(io.IOBase):
    def read(self, size: int = _INPUT_BYTES) -> "Any":
        return _take(size)

    def readinto(self, buffer: "Any") -> int:
        buffer[:] = _take(len(buffer))
        return len(buffer)

    def readline(self) -> "Any":
        clock.sleep_us(None, lambda: b"\n" in _input)
        return _take(_input.index(b"\n") + 1)

    def ioctl(self, request: int, flags: int) -> int:
        if request != _POLL:
            return -_EINVAL
        return flags & _POLLIN if _input else 0


class _TextInput(_BinaryInput):
    buffer = _BinaryInput()

    def read(self, size: int = _INPUT_BYTES) -> str:
        data = b""
        for _ in range(size):
            first = _take(1)
            # The first byte of a character in UTF-8 says how many more it has.
            data += first + _take((first >= b"\xc0") + (first >= b"\xe0") + (first >= b"\xf0"))
        return data.decode()

    def readline(self) -> str:
        return str(self.buffer.readline(), "utf8")


class _Output(io.IOBase):
    def __init__(self) -> None:
        self.buffer = self

    def write(self, data: "Any") -> int:
        count: int = sys.stdout.buffer.write(data)
        on_output()
        return count

    def flush(self) -> None:
        pass

    def ioctl(self, request: int, flags: int) -> int:
        return flags & _POLLOUT if request == _POLL else -_EINVAL


def read_line(prompt: str = "") -> str:
    """The built-in `input`. Either of CR and LF ends a line."""
    print(prompt, end="")
    line = ""
    while (character := stdin.read(1)) not in "\r\n":
        line += character
    if character == "\r" and _input.startswith(b"\n"):
        _take(1)
    print(line)
    return line


stdin = _TextInput()
stdout = _Output()


def __getattr__(name: str) -> object:
    return getattr(sys, name)
