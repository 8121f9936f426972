"""`lightsleep`, `deepsleep` and `freq`, after the rp2 port's modmachine.c."""

import virtual_clock
from virtual_pins import integer, peripherals

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

_LONGEST_SLEEP_MS = 4_294_966  # the alarm counts microseconds in 32 bits
_DEFAULT_HZ = 125_000_000
_LOWEST_HZ = 15_000_000  # about the least that the PLL can make


def lightsleep(time_ms: "int | None" = None) -> None:
    """Sleep for that long, or for ever, but only until a pin interrupts."""
    if time_ms is not None and integer(time_ms) > _LONGEST_SLEEP_MS:
        raise ValueError("sleep too long")
    peripherals["woken by a pin"] = False
    time_us = None if time_ms is None else time_ms * 1000
    virtual_clock.sleep_us(time_us, lambda: peripherals["woken by a pin"])


def deepsleep(time_ms: "int | None" = None) -> "NoReturn":
    """Sleep as `lightsleep` does, but run no handler, and then reset."""
    were_enabled = virtual_clock.disable()
    try:
        lightsleep(time_ms)
        virtual_clock.reset("DEEPSLEEP_RESET")
    finally:
        virtual_clock.enable(were_enabled)


def freq(frequency_hz: "int | None" = None, peripheral_hz: int = 0) -> "int | None":
    """The frequency is kept, and changes the speed of nothing."""
    if frequency_hz is None:
        return int(peripherals.get("frequency", _DEFAULT_HZ))
    if integer(frequency_hz) < _LOWEST_HZ:
        raise ValueError("cannot change frequency")
    peripherals["frequency"] = frequency_hz
    return None
