"""Runs the handlers of pins, timers and UARTs as the rp2 port does.

A soft handler waits in a queue of eight, and is lost if that is full. Its exception is printed.
A hard handler runs at once, even within a soft one, and may not allocate. Its exception is printed
under a heading, and the handler is never called again. Either way the program runs on.
While interrupts are disabled, each source remembers only that it has been raised.
"""

import virtual_clock
from micropython import heap_lock, heap_unlock
from virtual_pins import peripherals
from virtual_traceback import print_exception

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_QUEUE_LENGTH = 8


class Irq:
    """One source of interrupts. It is also the object that `Pin.irq` and `UART.irq` return."""

    def __init__(self, parent: object) -> None:
        self._parent = parent
        self._queue: list[Irq] = peripherals.setdefault("soft handlers", [])
        self._latched = 0
        self.configure(None, 0, False)

    def configure(self, handler: "Callable[[Any], object] | None", events: int, hard: bool) -> None:
        self._handler, self._events, self._hard = handler, events, hard
        self._flags = 0
        virtual_clock.has_handlers |= handler is not None

    def flags(self) -> int:
        return self._flags

    def trigger(self, events: "int | None" = None) -> int:
        before = self._events
        if events is not None:
            self._events, self._flags = events, 0
        return before

    def signal(self, event: int) -> bool:
        """Interrupt if the handler asked for this event, and say whether it did."""
        if self._handler is None or not event & self._events:
            return False
        were_enabled = virtual_clock.disable()
        try:
            if were_enabled:
                self._take(event)
            else:
                if not self._latched:
                    virtual_clock.interrupt(Irq._take_latched, self)
                self._latched |= event
        finally:
            virtual_clock.enable(were_enabled)
        return True

    def _take_latched(self) -> None:
        events, self._latched = self._latched, 0
        self.signal(events)

    def _take(self, events: int) -> None:
        if self._handler is None:
            return
        self._flags = events
        if self._hard:
            self._run_hard(self._handler)
        elif len(self._queue) < _QUEUE_LENGTH:
            self._queue.append(self)
            virtual_clock.interrupt(self._run_soft, self._handler)

    def _run_soft(self, handler: "Callable[[Any], object]") -> None:
        self._queue.pop(0)
        try:
            handler(self._parent)
        except (Exception, SystemExit) as error:
            print_exception(error)

    def _run_hard(self, handler: "Callable[[Any], object]") -> None:
        try:
            heap_lock()
            try:
                handler(self._parent)
            finally:
                heap_unlock()
        except (Exception, SystemExit) as error:
            self.configure(None, 0, False)
            print_exception(error, "Uncaught exception in IRQ callback handler\n")
