"""A client for RFC 2217 serial servers, with as much of pyserial's interface as Holter uses.

pyserial's own client drops the bytes that it holds when the connection closes, and those may
explain a crash. It also fails to open unless the server answers PURGE, which some never do.
This one waits for two answers only: that the server speaks RFC 2217, and its baud rate.
"""

import re
import select
import socket
import time
from collections.abc import Callable
from urllib.parse import parse_qs, urlsplit

from serial import rfc2217 as codes
from serial.rfc2217 import COM_PORT_OPTION, DO, DONT, IAC, SB, SE, WILL, WONT

_ANSWER_S = 3.0
_CONNECT_S = 5.0
_READ_BYTES = 1 << 16
_LONGEST_COMMAND_BYTES = 1000
_OPTIONS = {"timeout", "ign_set_control", "poll_modem", "logging"}  # pyserial's; one is of use
_OFFERS = (
    *(WILL + option for option in (codes.BINARY, codes.SGA, COM_PORT_OPTION)),
    *(DO + option for option in (codes.BINARY, codes.SGA, codes.ECHO, COM_PORT_OPTION)),
)
# Data, a doubled IAC, a subnegotiation, a negotiation, or another command of Telnet.
_PIECE = re.compile(
    rb"[^\xff]+|\xff(?:\xff|\xfa(?:[^\xff]|\xff\xff)*+\xff[^\xff]|[\xfb-\xfe].|[^\xfa-\xff])",
    re.DOTALL,
)


class RemoteSerial:
    """A serial port behind a server. It opens as 8N1, with DTR and then RTS set."""

    def __init__(self, url: str, baud: int) -> None:
        parts = urlsplit(url)
        options = parse_qs(parts.query, keep_blank_values=True)
        if unknown := options.keys() - _OPTIONS:
            raise ValueError(f"unknown option: {min(unknown)!r}")
        if not 0 < baud < 1 << 32:
            raise ValueError(f"invalid baud rate: {baud}")
        self.timeout = 0.0  # of `read`, in seconds
        self._answer_s = float(options.get("timeout", [_ANSWER_S])[0])
        self._data, self._unparsed = bytearray(), b""
        self._agreed = False
        self._server_baud: int | None = None
        self._socket = socket.create_connection((parts.hostname, parts.port or 0), _CONNECT_S)
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._negotiate(baud)
        except BaseException:
            self.close()
            raise

    def _set_dtr(self, level: bool) -> None:
        self._control(codes.SET_CONTROL_DTR_ON if level else codes.SET_CONTROL_DTR_OFF)

    def _set_rts(self, level: bool) -> None:
        self._control(codes.SET_CONTROL_RTS_ON if level else codes.SET_CONTROL_RTS_OFF)

    dtr = property(fset=_set_dtr)
    rts = property(fset=_set_rts)

    def read_some(self, timeout_s: float) -> bytes:
        """Return what has come, waiting up to the time-out for the first byte."""
        self._receive_until(lambda: bool(self._data), timeout_s)
        data, self._data = bytes(self._data), bytearray()
        return data

    def read(self, size: int) -> bytes:
        self._receive_until(lambda: len(self._data) >= size, self.timeout)
        data = bytes(self._data[:size])
        del self._data[:size]
        return data

    def inWaiting(self) -> int:  # the name that mpremote calls
        self._receive_until(lambda: bool(self._data), 0)
        return len(self._data)

    def write(self, data: bytes) -> None:
        self._socket.sendall(data.replace(IAC, IAC + IAC))

    def close(self) -> None:
        """Let the server finish first: closing on unread bytes could undo our last command."""
        try:
            self._socket.shutdown(socket.SHUT_WR)
            self._receive_until(lambda: False, 0.3)
        except OSError:
            pass  # it has closed its end, as we hoped
        finally:
            self._socket.close()

    def _negotiate(self, baud: int) -> None:
        self._socket.sendall(b"".join(IAC + offer for offer in _OFFERS))
        if not self._receive_until(lambda: self._agreed, self._answer_s):
            raise OSError("the server does not speak RFC 2217: try socket://")
        self._set(codes.SET_DATASIZE, b"\x08")
        self._set(codes.SET_PARITY, b"\x01")  # none
        self._set(codes.SET_STOPSIZE, b"\x01")
        self._control(codes.SET_CONTROL_USE_NO_FLOW_CONTROL)
        self.dtr = True
        self.rts = True
        self._set(codes.SET_BAUDRATE, baud.to_bytes(4))  # last, so that its answer covers the rest
        if not self._receive_until(lambda: self._server_baud == baud, self._answer_s):
            raise OSError(f"the server does not accept {baud} baud")

    def _control(self, value: bytes) -> None:
        self._set(codes.SET_CONTROL, value)

    def _set(self, setting: bytes, value: bytes) -> None:
        body = COM_PORT_OPTION + setting + value.replace(IAC, IAC + IAC)
        self._socket.sendall(IAC + SB + body + IAC + SE)

    def _receive_until(self, done: Callable[[], bool], timeout_s: float) -> bool:
        deadline_s, left_s = time.monotonic() + timeout_s, timeout_s
        while not done() and left_s >= 0 and select.select([self._socket], [], [], left_s)[0]:
            if not (received := self._socket.recv(_READ_BYTES)):
                raise OSError("the server closed the connection")
            self._parse(self._unparsed + received)
            left_s = deadline_s - time.monotonic()
        return done()

    def _parse(self, received: bytes) -> None:
        position = 0
        while found := _PIECE.match(received, position):
            piece, position = found[0], found.end()
            if piece == IAC + IAC:
                self._data += IAC
            elif piece.startswith(IAC):
                self._take_command(piece[1:2], piece[2:])
            else:
                self._data += piece
        self._unparsed = received[position:]
        if len(self._unparsed) > _LONGEST_COMMAND_BYTES:
            raise OSError("the server sends a Telnet command that has no end")

    def _take_command(self, verb: bytes, rest: bytes) -> None:
        if verb == SB and rest[:2] == COM_PORT_OPTION + codes.SERVER_SET_BAUDRATE:
            self._server_baud = int.from_bytes(rest[2:-2].replace(IAC + IAC, IAC)[:4])
        elif verb in (DO, WILL):
            self._agreed |= rest == COM_PORT_OPTION
            consent, refusal = (WILL, WONT) if verb == DO else (DO, DONT)
            if consent + rest not in _OFFERS:  # else our offer was the answer
                self._socket.sendall(IAC + refusal + rest)
