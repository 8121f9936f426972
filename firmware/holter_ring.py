"""The ring of events that wait to be sent and acknowledged.

`_put` never blocks and allocates nothing. It may interrupt itself between any two opcodes, provided
that the interrupter finishes first, as interrupts and scheduled callbacks do. Everything else
belongs to the main loop.

An event that finds no room is dropped and counted. The ring then stays closed until the loss has
been marked, so that the mark lies at the gap. Urgent events, such as failures, may still use the
slots that are kept for them.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_COUNT_MASK = const(0x1FFFFFFF)  # one more is still a small integer on 32-bit boards
_LOST = const(0x3003)
_KEPT_FOR_FAILURES = const(4)
_DEPTH_MASK = const(3)  # interrupts may nest four deep
_LEAST_CAPACITY = const(16)
_MOST_CAPACITY = const(4096)


class Ring:
    """A fixed number of slots, each with an event's code, value and time."""

    def __init__(self, capacity: int, clock: "Callable[[], int]") -> None:
        if capacity & (capacity - 1) or not _LEAST_CAPACITY <= capacity <= _MOST_CAPACITY:
            raise ValueError("capacity: 16, 32 ... 4096")
        self._clock = clock
        self._mask = capacity - 1
        self._codes = [0] * capacity  # 0 marks a free slot
        self._values = [0] * capacity
        self._times_ms = [0] * capacity
        # `_oldest` and `_next` are numbers of events; `& self._mask` gives the slot.
        self._oldest = self._next = self._depth = self._drops_marked = 0
        self._room = self._mask - _KEPT_FOR_FAILURES  # for ordinary events; 0 while closed
        # There is a counter for each depth of interrupt, since += is not atomic.
        self._drops = [0] * (_DEPTH_MASK + 1)

    def _put(self, code: int, value: int, urgent: bool = False) -> bool:
        # With any more locals, MicroPython would take this call's frame from the heap.
        time_ms = self._clock()
        number = self._next
        while True:
            slot = number & self._mask
            if (number - self._oldest) & _COUNT_MASK >= (
                self._mask if urgent else self._room
            ) and not self._codes[slot]:
                break
            # Claim first and look second: an interrupt before the claim has filled the slot.
            self._next = number = (number + 1) & _COUNT_MASK
            if not self._codes[slot]:
                self._values[slot] = value
                self._times_ms[slot] = time_ms
                self._codes[slot] = code
                return True
        self._room = 0
        slot = self._depth  # now a place in `_drops`, to spare a local
        self._depth = (slot + 1) & _DEPTH_MASK
        self._drops[slot] = (self._drops[slot] + 1) & _COUNT_MASK
        self._depth = slot
        return False

    def pending(self) -> int:
        """Return the number of events that no host has acknowledged."""
        return (self._next - self._oldest) & _COUNT_MASK

    def _release(self, count: int) -> None:
        while count:
            self._codes[self._oldest & self._mask] = 0
            self._oldest = (self._oldest + 1) & _COUNT_MASK
            count -= 1

    def _mark_loss(self) -> None:
        """Record how many events were dropped, and open the ring again."""
        lost = (sum(self._drops) - self._drops_marked) & _COUNT_MASK
        if lost:
            if not self._put(_LOST, lost, True):
                lost = 1  # interrupts have filled the ring: only the mark's own drop is settled
            self._drops_marked = (self._drops_marked + lost) & _COUNT_MASK
            self._room = self._mask - _KEPT_FOR_FAILURES
