"""The device's half of the link: sends the ring's events, and again until they are acknowledged."""

from time import ticks_diff, ticks_ms

from micropython import const

from holter_frame import _check, _encode
from holter_ring import Ring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_types import Link

_VERSION = const(1)
_EVENTS = const(0)
_STATUS = const(1)
_NAME = const(2)
_BATCH_EVENTS = const(32)
_MS_MASK = const(0x3FFFFFFF)
_STATUS_MS = const(1000)
_LEASE_BEATS = const(10)  # statuses that a host may leave unanswered


class Sender(Ring):
    _link: "Link"
    _names: list[str]  # the tables, end to end
    _sizes: list[int]  # of the tables
    _boot: int
    _tag: int  # a little of the boot's number; its lowest bit says that a host has claimed it

    _output = b""
    _sent = 0  # events, counted from the oldest
    _acknowledged = 0  # likewise
    _described = 0  # names
    _lease = 0
    _beats = 0
    _beat_ms = 0
    _status_due = True
    _nonce = 0
    _command = 0

    def _send(self) -> int:
        """Write what the link takes without waiting, and return how many bytes that was."""
        self._keep_time()
        # With no host to acknowledge them, sent events give way to new ones.
        count = max(self._acknowledged, 0 if self._lease else self._sent - (self._mask >> 1))
        self._acknowledged = 0
        self._sent = max(0, self._sent - count)
        self._release(count)  # last, so that a Ctrl-C in it cannot have the count released twice
        if self.pending() <= self._mask >> 1:
            self._mark_loss()
        output = self._output
        if not output:
            count = self.pending()
            for numbers in self._status(count), self._name(), self._events(count):
                if numbers:
                    numbers[0] |= self._tag << 3
                    body = _encode(numbers)
                    output += b"~" + body + _check(body) + b"|"
        count = (output and self._link.write(output)) or 0
        self._output = output[count:]
        return count

    def _keep_time(self) -> None:
        if not 0 <= ticks_diff(ticks_ms(), self._beat_ms) < _STATUS_MS:
            self._beat_ms = ticks_ms()
            self._status_due = True
            self._beats = (self._beats + 1) % _LEASE_BEATS
            if self._lease:
                self._lease -= 1
            elif not self._beats and self._described >= len(self._names):
                self._described = 0  # a host on a listen-only wire cannot ask

    def _status(self, pending: int) -> list[int] | None:
        if not self._status_due:
            return None
        self._status_due = False
        head = [_STATUS, _VERSION, self._boot, self._nonce, self._command, self._oldest]
        head += (self._sent, pending, self._mask + 1, self._clock() & _MS_MASK)
        return head + self._sizes + [self._reported]

    def _name(self) -> list[int] | None:
        index = self._described
        if index >= len(self._names):
            return None
        self._described += 1
        return [_NAME, index] + list(bytes(self._names[index], "utf8"))

    def _events(self, pending: int) -> list[int] | None:
        number = self._oldest + self._sent
        count = min(pending - self._sent, _BATCH_EVENTS, self._mask >> 1)
        if not count:
            return None
        self._sent += count
        numbers = [_EVENTS, number & 0xFFFFF]
        previous_ms = 0
        for slot in range(number, number + count):
            slot &= self._mask
            code, value, time_ms = self._codes[slot], self._values[slot], self._times_ms[slot]
            if not 0 < code < 0x1000:
                value = value << 1 if value >= 0 else ~value << 1 | 1
            numbers += (code, value, (time_ms - previous_ms) & _MS_MASK)
            previous_ms = time_ms
        return numbers
