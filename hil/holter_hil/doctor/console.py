"""A board's prompt, followed through resets that may take its USB port away.

Until a prompt has answered, only single control keys are sent, the first of them Ctrl-C: native USB
sees Ctrl-C only while its input buffer has room. No command is longer than a micro:bit's 64 bytes.
mpremote's transport is not used, because it cannot open its port again.
"""

import contextlib
import time
from collections.abc import Callable

from holter.ports.port import Port, PortGoneError
from holter.sources.agent.receiver import Receiver

CTRL_A, CTRL_B, CTRL_C, CTRL_D = b"\x01", b"\x02", b"\x03", b"\x04"
PROMPT = b">>> "
KEY_S = 0.6  # for a key to have an effect. An agent holds up Ctrl-C for 0.4 s at most
ANSWER_S = 3.0
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_READ_S = 0.05
_KEPT_BYTES = 1 << 14
_WRITE_BYTES = 32
_WRITE_PAUSE_S = 0.005


class NoAnswerError(Exception):
    """The board was at its prompt, and has stopped answering."""


class Console:
    """Types at a board, and keeps what has come from it since `forget`."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._connected = True
        self.forget()

    def forget(self) -> None:
        self.heard = b""
        self.port_vanished = False
        self._receiver = Receiver()

    @property
    def agent_heard(self) -> bool:
        return self._receiver.frames > 0

    @property
    def at_prompt(self) -> bool:
        return self.heard.endswith(PROMPT)

    def type(self, keys: bytes) -> None:
        for start in range(0, len(keys), _WRITE_BYTES):
            if start:
                time.sleep(_WRITE_PAUSE_S)
            if self._connected:
                with contextlib.suppress(PortGoneError):  # the next read finds that out too
                    self.port.write(keys[start : start + _WRITE_BYTES])

    def listen(self, timeout_s: float, until: Callable[[], object] = lambda: False) -> bool:
        """Return whether the condition came true in time."""
        deadline_s = time.monotonic() + timeout_s
        while not until():
            if time.monotonic() > deadline_s:
                return False
            data = self._read()
            self.heard = (self.heard + data)[-_KEPT_BYTES:]
            self._receiver.feed(data, 0)
        return True

    def ask(self, keys: bytes, ending: bytes, timeout_s: float) -> bool:
        """Type the keys, and return whether the answer came to this ending in time."""
        self.forget()
        self.type(keys)
        return self.listen(timeout_s, lambda: self.heard.endswith(ending))

    def interrupt(self, timeout_s: float) -> int | None:
        """Reach the prompt, and return how many Ctrl-Cs that took, or None if none would do."""
        self.forget()
        deadline_s, presses = time.monotonic() + timeout_s, 0
        while not presses or time.monotonic() < deadline_s:
            presses += 1
            for key in (CTRL_C, CTRL_B):  # the raw REPL answers only the second
                self.type(key)
                if self.listen(KEY_S, lambda: self.at_prompt):
                    self.listen(_READ_S)  # on a slow line, each key may yet bring a prompt
                    return presses
        return None

    def pulse_reset(self) -> bool:
        return self._connected and self.port.pulse_reset()

    def enter_raw_repl(self) -> bool:
        return self.ask(CTRL_A, _RAW_PROMPT, KEY_S) or bool(
            self.heard and self.listen(ANSWER_S, lambda: self.heard.endswith(_RAW_PROMPT))
        )

    def leave_raw_repl(self) -> None:
        if not self.ask(CTRL_B, PROMPT, ANSWER_S):
            raise NoAnswerError

    def run(self, code: str) -> str | None:
        """In the raw REPL, return what the code prints, or None if it raises an exception."""
        self.forget()
        self.type(code.encode() + CTRL_D)
        if not self.listen(ANSWER_S, lambda: CTRL_D + b">" in self.heard.partition(CTRL_D)[2]):
            raise NoAnswerError
        printed, error, *_ = self.heard.removeprefix(b"OK").split(CTRL_D)
        return None if error else printed.decode(errors="replace").strip()

    def value_of(self, expression: str) -> str | None:
        """Mark the value off, because a timer or a thread of the program may still be printing."""
        parts = (self.run(f"print('`%s`'%({expression},))") or "").split("`")
        return parts[-2] if len(parts) >= 3 else None

    def _read(self) -> bytes:
        try:
            if not self._connected:
                time.sleep(_READ_S)
                self.port.open()
                self._connected = True
            return self.port.read(_READ_S)
        except PortGoneError:
            self.port.close()
            self._connected, self.port_vanished = False, True
            return b""
