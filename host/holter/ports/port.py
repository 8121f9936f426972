"""A serial port that never blocks for long, and has one way of saying that it is gone."""

import contextlib
import os
import time

from holter.ports import selectors
from holter.ports.baud import DEFAULT_BAUD
from holter.ports.labels import port_label
from holter.ports.selectors import NoSuchPortError, PortGoneError, UsbPort
from holter.ports.transports import PORT_ERRORS, Wire, open_wire

__all__ = ["DEFAULT_BAUD", "Port", "PortGoneError"]

APPEAR_S = 3.0  # just after flashing, a board's port is not there yet
_RETRY_S = 0.1
_RESET_PULSE_S = 0.1
_PSEUDO_TERMINALS = "/dev/pts/"


class Port:
    """An open connection to a device, found by a path, a URL or another selector."""

    is_stepped = False  # the device's time passes only while we wait to read
    is_program = False  # the device is a process of ours, which a reset starts again

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        """`name` is a selector. Once the port is open, it is the path or URL that was opened."""
        self.name = name
        self.baud = baud
        self._wire: Wire | None = None
        self._gone = False
        self._last_words = b""
        self._opened_before = False
        self._board: UsbPort | None = None
        self._had_twins = False
        self._terminal_made_ns: int | None = None

    @property
    def label(self) -> str:
        """What messages call it."""
        return port_label(self.name)

    @property
    def line_baud(self) -> int | None:
        """The rate that limits the line, or None where none does."""
        is_terminal = os.path.realpath(self.name).startswith(_PSEUDO_TERMINALS)
        return None if is_terminal or self.name.startswith(selectors.SOCKET) else self.baud

    def now_s(self) -> float:
        """Return the time by which waits for the device are counted."""
        return time.monotonic()

    def open(self) -> None:
        """Open the port, with a short wait. Later calls try once, and only for the same board."""
        if self._opened_before:
            self._open_again()
            return
        self._open_patiently()
        self._opened_before = True
        self._terminal_made_ns = _terminal_made_ns(self.name)
        if "://" not in self.name:
            self._board = selectors.usb_port_at(self.name)
            self._had_twins = bool(self._board and len(selectors.twins_of(self._board)) > 1)

    def close(self) -> None:
        wire, self._wire = self._wire, None
        if wire is None:
            return
        if not self._gone:  # a server that is gone would keep us waiting for its answer
            with contextlib.suppress(*PORT_ERRORS):
                wire.serial.rts = False  # or an ESP board resets if DTR happens to fall first
        with contextlib.suppress(*PORT_ERRORS):
            wire.serial.close()

    def read(self, timeout_s: float) -> bytes:
        """Return what has come, waiting up to the time-out for the first byte."""
        assert self._wire
        if self._last_words:
            data, self._last_words = self._last_words, b""
            return data
        try:
            return self._wire.read(timeout_s)
        except PORT_ERRORS as error:
            raise self._lost(error) from error

    def write(self, data: bytes) -> None:
        """Send the bytes, or drop them if the device takes none: commands are sent again."""
        assert self._wire
        try:
            self._wire.write(data)
        except PORT_ERRORS as error:
            with contextlib.suppress(*PORT_ERRORS):
                self._last_words = self._last_words or self._wire.read(0)
            if not self._last_words:  # else they are read first: they may explain a crash
                raise self._lost(error) from error

    def pulse_reset(self) -> bool:
        """Reset the board through DTR and RTS. Return False if the port has no such lines."""
        assert self._wire
        if self.name.startswith(selectors.SOCKET):
            return False
        lines = self._wire.serial
        try:
            # An ESP's USB-Serial-JTAG resets into its ROM loader if DTR has been set without RTS
            # since both were last clear. Opening a port does that, so clear both first.
            lines.rts = False
            lines.dtr = False
            lines.rts = True  # ESP boards reset while RTS is set and DTR is clear
            lines.dtr = False  # Windows' usbser.sys passes RTS on only along with DTR
        except PORT_ERRORS:
            return False
        try:
            time.sleep(_RESET_PULSE_S)
        finally:
            with contextlib.suppress(*PORT_ERRORS):  # native USB vanishes at a reset
                lines.dtr = True
        return True

    def _lost(self, error: Exception) -> PortGoneError:
        self._gone = True
        return PortGoneError(f"{self.label} is gone: {error}")

    def _connect(self, device: str) -> None:
        self._wire, self._gone = open_wire(device, self.baud), False
        self.name = device

    def _open_patiently(self) -> None:
        deadline_s = time.monotonic() + APPEAR_S
        is_new = False  # a new port is root's alone until udev has seen to it
        while True:
            try:
                self._connect(selectors.resolve(self.name))
                return
            except PortGoneError as error:
                is_new |= isinstance(error, NoSuchPortError)
                if not is_new or time.monotonic() > deadline_s:
                    raise
            time.sleep(_RETRY_S)

    def _open_again(self) -> None:
        if self._board:
            self._connect(selectors.find_again(self._board, self._had_twins).device)
        elif _terminal_made_ns(self.name) == self._terminal_made_ns:
            self._connect(self.name)
        else:
            raise NoSuchPortError(f"{self.label} is no longer the same terminal")


def _terminal_made_ns(name: str) -> int | None:
    """A pseudo-terminal's number soon goes to another, which may be somebody's shell."""
    with contextlib.suppress(OSError):
        if name.startswith(_PSEUDO_TERMINALS):
            return os.stat(name).st_ctime_ns
    return None
