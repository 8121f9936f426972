"""Reads the host's commands, and accepts each stimulus exactly once."""

from micropython import const

from holter_frame import _check, _decode
from holter_sender import Sender

_DESCRIBE = const(0)
_RESEND = const(2)
_APPLY = const(3)
_LEASE_BEATS = const(10)
_LONGEST_COMMAND = const(96)


class Listener(Sender):
    _input = b""
    _order: list[int] | None = None  # a stimulus and its data, accepted and not yet applied

    def _receive(self) -> None:
        text = self._link.read(_LONGEST_COMMAND)
        if text:
            texts = (self._input + text).split(b"|")
            self._input = texts.pop()[-_LONGEST_COMMAND:]
            for text in texts:
                body = text[text.rfind(b"!") + 1 : -3]
                if _check(body) == text[-3:]:
                    self._obey(_decode(body), self.pending())

    def _obey(self, numbers: list[int], pending: int) -> None:
        if len(numbers) < 3:
            return
        kind = numbers[0] & 7
        if kind == _DESCRIBE:
            self._nonce, self._described = numbers[1:3]
        elif numbers[0] >> 3 == self._tag:  # else it was meant for an earlier boot
            self._lease = _LEASE_BEATS
            count = (numbers[1] - self._oldest) & 0xFFFFF
            if self._acknowledged < count <= pending:
                self._acknowledged = count
            if kind == _APPLY and numbers[2] != self._command:
                self._command = numbers[2]
                self._order = numbers[3:]
            if kind != _RESEND and self._tag & 1:
                return
            self._tag |= 1
            self._sent = 0
        self._status_due = True
