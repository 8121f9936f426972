"""A link over the REPL's own stream, beside the program's prints."""

import select
import sys


class Stdio:
    def __init__(self) -> None:
        # Frames hold no line ends, so the text streams serve where there is no `.buffer`.
        self._reader = getattr(sys.stdin, "buffer", sys.stdin)
        self._writer = getattr(sys.stdout, "buffer", sys.stdout)
        self._readable = select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable = select.poll()
        self._writable.register(sys.stdout, select.POLLOUT)
        self._can_tell_writable = False

    def read(self, size: int) -> bytes:
        received = b""
        while len(received) < size and self._readable.poll(0):
            byte = self._reader.read(1)  # reading more would block
            if not byte:
                raise SystemExit  # only an interpreter on a computer sees its input end
            received += bytes(byte, "utf8") if isinstance(byte, str) else byte
        return received

    def write(self, data: bytes) -> int:
        # A write to an open USB port that nobody reads blocks for 500 ms, so ask first. Some ports
        # never report stdout as writable: believe a "no" only from one that has said "yes".
        if self._writable.poll(0):
            self._can_tell_writable = True
        elif self._can_tell_writable:
            return 0
        return int(self._writer.write(data) or 0)

    def wait(self, timeout_ms: int) -> None:
        self._readable.poll(timeout_ms)
