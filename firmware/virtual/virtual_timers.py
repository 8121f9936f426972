"""`Timer` and `WDT`, after the rp2 port's machine_timer.c and machine_wdt.c."""

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_irq import Irq
from virtual_pins import integer, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_US_PER_S = 1_000_000
_ALARM = 1
_LONGEST_WATCHDOG_MS = 8388


class Timer:
    """A timer of the only kind that the port has, whose id is -1."""

    ONE_SHOT = 0
    PERIODIC = 1

    def __init__(self, timer_id: int = -1, **settings: "Any") -> None:
        if timer_id != -1:
            raise ValueError("Timer doesn't exist")
        self._irq = Irq(self)
        self._alarm: Any = None
        if settings:
            Timer.init(self, **settings)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        callback: "Callable[[Timer], object] | None" = None,
        period: int = 0xFFFFFFFF,
        tick_hz: int = 1000,
        freq: "float | None" = None,
        hard: bool = False,
    ) -> None:
        with unlocked_heap:
            Timer.deinit(self)
            if freq is None:
                # The port takes a negative period as a very long one.
                period_us = (integer(period) & 0xFFFFFFFF) * _US_PER_S // integer(tick_hz)
            else:
                period_us = int(_US_PER_S / freq)
            self._period_us = max(period_us, 1)
            self._repeats = mode != Timer.ONE_SHOT
            self._irq.configure(callback, _ALARM, hard)
            self._due_us = virtual_clock.now_us()
            self._set_alarm()

    def deinit(self) -> None:
        with unlocked_heap:
            virtual_clock.cancel(self._alarm)

    def _set_alarm(self) -> None:
        self._due_us += self._period_us  # from when it was due, so that it does not drift
        self._alarm = virtual_clock.call_at(self._due_us, self._expire)

    def _expire(self) -> None:
        if self._repeats:
            self._set_alarm()
        self._irq.signal(_ALARM)


class WDT:
    """The watchdog. Nothing but a reset stops it."""

    _alarm: "Any" = None

    def __new__(cls, *_: "Any", **__: "Any") -> "Any":
        return single(cls, "WDT")

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id != 0:
            raise ValueError("WDT(%d) doesn't exist" % id)
        if not 0 <= integer(timeout) <= _LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds %d" % _LONGEST_WATCHDOG_MS)
        self._timeout_us = timeout * 1000
        virtual_clock.cancel(self._alarm)
        self.feed()
        self._set_alarm()

    def feed(self) -> None:
        with unlocked_heap:
            self._due_us = virtual_clock.now_us() + self._timeout_us
            virtual_clock.spin()

    def _set_alarm(self) -> None:
        self._alarm_us = self._due_us
        self._alarm = virtual_clock.call_at(self._alarm_us, self._expire)

    def _expire(self) -> None:
        if self._due_us == self._alarm_us:  # it was not fed in between
            virtual_clock.reset("WDT_RESET")
        self._set_alarm()
