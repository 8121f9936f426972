"""The device's half of the link: sends the ring's events, and again when the host asks.

Sending never waits, and a frame that is partly written is finished before another is made. An
event stays in the ring until a host acknowledges it. When no host has spoken for ten status
periods, sent events give way to new ones, and the names are repeated for any host that listens.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from holter_frame import _check, _encode
from holter_ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from holter_types import Link

_VERSION = const(1)
# A frame's first number holds its kind, and above that the tag.
_TAG_SHIFT = const(3)
_EVENTS = const(0)
_STATUS = const(1)
_NAME = const(2)

_RESPONSE = const(0x1000)  # the lowest code of an event that is no transition
_EVENT_NUMBER_MASK = const(0xFFFFF)
_BATCH_EVENTS = const(32)
_MS_MASK = const(0x3FFFFFFF)
_STATUS_PERIOD_MS = const(1000)
_HOST_TIMEOUT_PERIODS = const(10)


class Sender(Ring):
    """A ring that writes its status, its names and its events to a link, as frames."""

    _link: "Link"
    _names: list[str]  # the tables, end to end
    _sizes: list[int]  # of the tables
    _boot: int
    _tag: int  # a little of the boot's number; its lowest bit says that a host has claimed it

    def __init__(self, capacity: int, clock: "Callable[[], int]") -> None:
        super().__init__(capacity, clock)
        self._output = b""
        self._sent = 0  # events, counted from the oldest
        self._acknowledged = 0  # likewise
        self._names_sent = 0
        self._host_timeout = 0  # status periods until the host counts as gone
        self._periods = 0
        self._period_began_ms = 0
        self._status_due = True
        self._nonce = 0
        self._command = 0  # the number of the latest one accepted

    def _send(self) -> int:
        """Write what the link takes without waiting, and return how many bytes that was."""
        self._run_timers()
        # With no host to acknowledge them, sent events beyond half the ring give way to new ones.
        count = max(self._acknowledged, 0 if self._host_timeout else self._sent - (self._mask >> 1))
        self._acknowledged = 0
        self._sent = max(0, self._sent - count)
        self._release(count)  # last, so that a Ctrl-C in it cannot have the count released twice
        if self.pending() <= self._mask >> 1:
            self._mark_loss()
        output = self._output
        if not output:
            count = self.pending()
            for numbers in self._status_frame(count), self._name_frame(), self._events_frame(count):
                if numbers:
                    numbers[0] |= self._tag << _TAG_SHIFT
                    body = _encode(numbers)
                    output += b"~" + body + _check(body) + b"|"
        count = (output and self._link.write(output)) or 0
        self._output = output[count:]
        return count

    def _run_timers(self) -> None:
        if not 0 <= ticks_diff(ticks_ms(), self._period_began_ms) < _STATUS_PERIOD_MS:
            self._period_began_ms = ticks_ms()
            self._status_due = True
            self._periods = (self._periods + 1) % _HOST_TIMEOUT_PERIODS
            if self._host_timeout:
                self._host_timeout -= 1
            elif not self._periods and self._names_sent >= len(self._names):
                self._names_sent = 0  # a host on a listen-only wire cannot ask

    def _status_frame(self, pending: int) -> list[int] | None:
        if not self._status_due:
            return None
        self._status_due = False
        head = [_STATUS, _VERSION, self._boot, self._nonce, self._command, self._oldest]
        head += (self._sent, pending, self._mask + 1, self._clock() & _MS_MASK)
        return head + self._sizes + [self._drops_marked]

    def _name_frame(self) -> list[int] | None:
        index = self._names_sent
        if index >= len(self._names):
            return None
        self._names_sent += 1
        return [_NAME, index] + list(bytes(self._names[index], "utf8"))

    def _events_frame(self, pending: int) -> list[int] | None:
        number = self._oldest + self._sent
        count = min(pending - self._sent, _BATCH_EVENTS, self._mask >> 1)
        if not count:
            return None
        self._sent += count
        numbers = [_EVENTS, number & _EVENT_NUMBER_MASK]
        previous_ms = 0
        for slot in range(number, number + count):
            slot &= self._mask
            code, value, time_ms = self._codes[slot], self._values[slot], self._times_ms[slot]
            if not 0 < code < _RESPONSE:  # the value is signed: its sign goes in the lowest bit
                value = value << 1 if value >= 0 else ~value << 1 | 1
            numbers += (code, value, (time_ms - previous_ms) & _MS_MASK)
            previous_ms = time_ms
        return numbers
