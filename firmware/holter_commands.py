"""Reads the host's commands, and accepts each stimulus exactly once.

A frame whose check is wrong is ignored. A command with another boot's tag only earns a status.
The host repeats a stimulus until it sees it accepted, so a repeated command number is ignored.
The first command with this boot's tag claims the boot, and all that is held is then sent again.
"""

from micropython import const

from holter_frame import _check, _decode
from holter_sender import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# A frame's first number holds its kind, and above that the tag.
_KIND_MASK = const(7)
_TAG_SHIFT = const(3)
_CLAIMED = const(1)  # in the tag
_DESCRIBE = const(0)
_RESEND = const(2)
_APPLY = const(3)

# Places in `describe`, and then in the other commands.
_NONCE = const(1)
_NEXT_EVENT = const(1)
_COMMAND_NUMBER = const(2)
_STIMULUS = const(3)

_SHORTEST_COMMAND = const(3)  # numbers
_EVENT_NUMBER_MASK = const(0xFFFFF)
_HOST_TIMEOUT_PERIODS = const(10)
_CHECK_BYTES = const(3)
_LONGEST_COMMAND = const(96)


class CommandReader(Sender):
    """A sender that also reads the host's acknowledgements and stimuli."""

    def __init__(self, capacity: int, clock: "Callable[[], int]") -> None:
        super().__init__(capacity, clock)
        self._input = b""  # the start of a frame whose end has not come yet
        self._accepted: list[int] | None = None  # a stimulus and its data, not yet applied

    def _receive(self, text: bytes | None) -> None:
        if text:
            texts = (self._input + text).split(b"|")
            self._input = texts.pop()[-_LONGEST_COMMAND:]
            for text in texts:
                body = text[text.rfind(b"!") + 1 : -_CHECK_BYTES]
                if _check(body) == text[-_CHECK_BYTES:]:
                    self._handle_command(_decode(body), self.pending())

    def _handle_command(self, numbers: list[int], pending: int) -> None:
        if len(numbers) < _SHORTEST_COMMAND:
            return
        kind = numbers[0] & _KIND_MASK
        if kind == _DESCRIBE:
            self._nonce, self._names_sent = numbers[_NONCE:_SHORTEST_COMMAND]
        elif numbers[0] >> _TAG_SHIFT == self._tag:  # else it was meant for an earlier boot
            self._host_timeout = _HOST_TIMEOUT_PERIODS
            count = (numbers[_NEXT_EVENT] - self._oldest) & _EVENT_NUMBER_MASK
            if self._acknowledged < count <= pending:
                self._acknowledged = count
            if kind == _APPLY and numbers[_COMMAND_NUMBER] != self._command:
                self._command = numbers[_COMMAND_NUMBER]
                self._accepted = numbers[_STIMULUS:]
            if kind != _RESEND and self._tag & _CLAIMED:
                return
            self._tag |= _CLAIMED
            self._sent = 0
        self._status_due = True
