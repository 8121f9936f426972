"""A serial port that never blocks for long, and has one way of saying that it is gone."""

import contextlib
import select
import time

import serial

from holter.errors import BenchError

DEFAULT_BAUD = 115200
_READ_BYTES = 1 << 16
_WRITE_TIMEOUT_S = 0.5
_POLL_S = 0.001

try:
    import termios

    # A disconnect can raise termios.error, which is no OSError.
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, termios.error)
except ImportError:  # Windows
    _PORT_ERRORS = (OSError,)
_OPEN_ERRORS: tuple[type[Exception], ...] = (*_PORT_ERRORS, ValueError)


class PortGoneError(BenchError):
    """The port cannot be opened now, or has stopped working. It may come back."""


class Port:
    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        self.name = name
        self.baud = baud
        self._serial: serial.SerialBase | None = None
        self._descriptor: int | None = None

    @property
    def line_baud(self) -> int | None:
        """The rate that limits the line, or None where none does."""
        return None if self.name.startswith(("socket://", "/dev/pts/")) else self.baud

    def open(self) -> None:
        try:
            self._serial = serial.serial_for_url(
                self.name, self.baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True
            )
        except _OPEN_ERRORS as error:
            raise PortGoneError(f"cannot open {self.name}: {error}") from error
        with contextlib.suppress(OSError):
            self._descriptor = self._serial.fileno()

    def close(self) -> None:
        if self._serial:
            with contextlib.suppress(*_PORT_ERRORS):
                self._serial.close()
        self._serial = self._descriptor = None

    def read(self, timeout_s: float) -> bytes:
        """Return what has come, waiting up to the time-out for the first byte."""
        assert self._serial
        try:
            # Wait first, then read without a time-out: a timed read that is cut off by a
            # disconnect loses what it had gathered.
            if self._descriptor is not None:
                ready, _, _ = select.select([self._descriptor], [], [], timeout_s)
                return self._serial.read(_READ_BYTES) if ready else b""
            data = self._serial.read(_READ_BYTES)
        except _PORT_ERRORS as error:
            raise PortGoneError(f"{self.name} is gone: {error}") from error
        if not data:
            time.sleep(min(timeout_s, _POLL_S))
        return data

    def write(self, data: bytes) -> None:
        """Send the bytes, or drop them if the device takes none: commands are sent again."""
        assert self._serial
        try:
            self._serial.write(data)
        except serial.SerialTimeoutException:
            pass
        except _PORT_ERRORS as error:
            raise PortGoneError(f"{self.name} is gone: {error}") from error

    def pulse_reset(self) -> bool:
        """Reset the board through DTR and RTS. Return False if the port has no such lines."""
        assert self._serial
        try:
            self._serial.dtr = False  # ESP boards reset while RTS is set and DTR is clear
            self._serial.rts = True
            time.sleep(0.1)
            self._serial.dtr = True
        except _PORT_ERRORS:
            return False
        return not self.name.startswith("socket://")
