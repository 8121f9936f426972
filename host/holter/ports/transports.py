"""Opens a port with pyserial, and moves bytes in the way that suits its kind.

No read here gathers bytes over time: one that a disconnect cuts off loses what it had gathered.
"""

import os
import select
import socket
import sys
import time
from typing import cast

import serial

from holter.ports.open_errors import explain_refusal
from holter.ports.rfc2217 import RemoteSerial
from holter.ports.selectors import RFC2217

_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 0.5
_POLL_S = 0.001

# SerialException is an OSError. ValueError is the refusal of a setting.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
if sys.platform != "win32":
    import termios

    PORT_ERRORS += (termios.error,)  # which is no OSError
_OPEN_ERRORS: tuple[type[Exception], ...] = (*PORT_ERRORS, NotImplementedError)  # an odd baud rate


class Wire:
    """Any port, by pyserial's own calls. Windows has nothing to wait on, so it is polled."""

    def __init__(self, opened: serial.SerialBase) -> None:
        self.serial = opened

    def read(self, timeout_s: float) -> bytes:
        deadline_s = time.monotonic() + timeout_s
        while not (data := self.serial.read(_READ_BYTES)) and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        return data

    def write(self, data: bytes) -> None:
        try:
            self.serial.write(data)
        except serial.SerialTimeoutException:
            return


class DescriptorWire(Wire):
    """A POSIX terminal or socket. pyserial would add a select to each read and each write."""

    def __init__(self, opened: serial.SerialBase) -> None:
        super().__init__(opened)
        self._descriptor = opened.fileno()  # which does not block

    def read(self, timeout_s: float) -> bytes:
        # Not poll, which macOS lacks for terminals.
        if not select.select([self._descriptor], [], [], timeout_s)[0]:
            return b""
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        if not data:
            raise OSError("it was unplugged or closed, or another program reads it")
        return data

    def write(self, data: bytes) -> None:
        deadline_s = time.monotonic() + _WRITE_TIMEOUT_S
        while data:
            try:
                data = data[os.write(self._descriptor, data) :]
            except BlockingIOError:
                left_s = deadline_s - time.monotonic()
                if left_s <= 0 or not select.select([], [self._descriptor], [], left_s)[1]:
                    return


class Rfc2217Wire(Wire):
    """A port behind an RFC 2217 server."""

    def __init__(self, remote: RemoteSerial) -> None:
        super().__init__(cast(serial.SerialBase, remote))
        self._remote = remote

    def read(self, timeout_s: float) -> bytes:
        return self._remote.read_some(timeout_s)


def open_wire(device: str, baud: int) -> Wire:
    """Open a path or URL with DTR and RTS set, or raise a `PortGoneError` that gives the cure."""
    try:
        if device.startswith(RFC2217):
            return Rfc2217Wire(RemoteSerial(device, baud))
        opened = serial.serial_for_url(
            device,
            baud,
            timeout=0,
            write_timeout=_WRITE_TIMEOUT_S,
            exclusive=True,
            do_not_open=True,
        )
        _open_without_reset(opened)
    except _OPEN_ERRORS as error:
        raise explain_refusal(device, error) from error
    if connection := vars(opened).get("_socket"):
        # Or a stimulus that follows an acknowledgement waits 40 ms for Nagle's algorithm.
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return DescriptorWire(opened) if os.name == "posix" else Wire(opened)


def _open_without_reset(opened: serial.Serial) -> None:
    """ESP boards reset while RTS is set and DTR clear. Without DTR, TinyUSB sends nothing."""
    if sys.platform == "win32":  # a CP210x there may set RTS first
        opened.rts = False
        opened.open()
        opened.rts = True
        opened.dtr = True  # usbser.sys passes RTS on only along with DTR
    else:
        opened.open()  # sets DTR, then RTS
