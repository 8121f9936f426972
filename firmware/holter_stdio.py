"""A link over the REPL's own stream, beside the program's prints."""

import sys
from time import ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from select import poll
    from typing import Any

_STALL_MS = const(400)
_RETRY_MS = const(60_000)


class Stdio:
    """The default link: standard input and output, used without blocking."""

    def __init__(self, reader: "Any", readable: "poll", writer: "Any", writable: "poll") -> None:
        self._reader = reader
        self._readable = readable
        self._writer = writer
        self._writable = writable
        self._can_tell_writable = False
        self._stalled_ms: int | None = None

    def read(self, size: int) -> bytes:
        received = b""
        # Unlike `poll`, `ipoll` allocates nothing.
        while any(self._readable.ipoll(0)) and len(received) < size:
            byte = self._reader.read(1)  # reading more would block
            if not byte:
                raise SystemExit  # only an interpreter on a computer sees its input end
            received += bytes(byte, "utf8") if isinstance(byte, str) else byte
            self._stalled_ms = None  # somebody is there
        return received

    def write(self, data: bytes) -> int:
        # A write to an open USB port that nobody reads blocks for 500 ms, so ask first. Some ports
        # never report stdout as writable: believe a "no" only from one that has said "yes".
        if self._writable.poll(0):
            self._can_tell_writable = True
        elif self._can_tell_writable:
            self._stalled_ms = None  # this port will say when it has room again
            return 0
        # esp32 says "yes" regardless: after a write has timed out, give the port a rest.
        began_ms = ticks_ms()
        if self._stalled_ms is not None and 0 <= ticks_diff(began_ms, self._stalled_ms) < _RETRY_MS:
            return 0
        count = int(self._writer.write(data) or 0)
        # Only the time tells: an ESP32-S2 or S3 reports a full write if its UART took the bytes.
        stalled = ticks_diff(ticks_ms(), began_ms) >= _STALL_MS
        self._stalled_ms = began_ms if stalled else None
        return count

    def wait(self, timeout_ms: int) -> None:
        self._readable.ipoll(timeout_ms)


def _open_stdio() -> Stdio:
    try:
        import select
    except ImportError:  # as on some SAMD21 boards
        # Sending without reading would fill the input, and lock Ctrl-C out.
        raise ImportError("no select module, so give the agent a UART as its link")  # noqa: B904
    readable, writable = select.poll(), select.poll()
    readable.register(sys.stdin, select.POLLIN)
    writable.register(sys.stdout, select.POLLOUT)
    # Frames hold no line ends, so the text streams serve where there is no `.buffer`.
    reader = getattr(sys.stdin, "buffer", sys.stdin)
    return Stdio(reader, readable, getattr(sys.stdout, "buffer", sys.stdout), writable)
