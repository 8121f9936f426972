"""The board's end of a virtual serial cable."""

import contextlib
import os
import select
import socket
import sys
from typing import Protocol

_CHUNK_BYTES = 1 << 16
_WRITE_PATIENCE_S = 0.5


class Cable(Protocol):
    """The byte stream between a virtual board and the host."""

    port: str  # what a host opens

    def read(self) -> bytes:
        """Wait for bytes from the host."""

    def write(self, data: bytes) -> None:
        """Send bytes. As on a wire, they are lost if nobody takes them."""


def new_cable(over_socket: bool) -> Cable:
    if not over_socket:
        with contextlib.suppress(ImportError, OSError):  # there are no pseudo-terminals here
            return PtyCable()
    return SocketCable()


class PtyCable:
    """A pseudo-terminal, which the host opens like a serial port."""

    _near: int
    _host_reads: bool

    def __init__(self) -> None:
        if sys.platform == "win32":
            raise OSError("Windows has no pseudo-terminals")
        import tty  # POSIX only

        # Our own handle on the far end keeps the cable whole while no host has it open.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.port = os.ttyname(self._far)
        self._host_reads = True

    def read(self) -> bytes:
        select.select([self._near], [], [])
        try:
            return os.read(self._near, _CHUNK_BYTES)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        while data:
            try:
                data = data[os.write(self._near, data) :]
                self._host_reads = True
            except BlockingIOError:
                patience_s = _WRITE_PATIENCE_S if self._host_reads else 0
                self._host_reads = bool(select.select([], [self._near], [], patience_s)[1])
                if not self._host_reads:
                    return


class SocketCable:
    """Takes one host at a time, on loopback."""

    def __init__(self) -> None:
        self._server = socket.create_server(("127.0.0.1", 0))
        self._host: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"

    def read(self) -> bytes:
        if self._host is None:
            host, _ = self._server.accept()
            host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            host.settimeout(_WRITE_PATIENCE_S)
            self._host = host
        try:
            data = self._host.recv(_CHUNK_BYTES)
        except TimeoutError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._host.close()
            self._host = None
        return data

    def write(self, data: bytes) -> None:
        if host := self._host:
            with contextlib.suppress(OSError):
                host.sendall(data)
