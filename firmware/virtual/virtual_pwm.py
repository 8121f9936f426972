"""`PWM`, after the rp2 port's machine_pwm.c.

There are eight slices of two channels. Pins 2n and 2n + 1 share a slice, and so a frequency.
Pins 16 apart share a channel, and so a duty too. A slice starts once it has a frequency and a
duty. The counter's rounding is not modelled.
"""

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_pins import PIN_COUNT, integer, pad, peripherals, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CHANNELS = 16
_FULL_U16 = 65535
_NS_PER_S = 1_000_000_000
_LOWEST_HZ = 8
_HIGHEST_HZ = 62_500_000


class _Slice:
    frequency_hz = 0
    is_running = False


class PWM:
    """One channel of a slice."""

    def __new__(cls, *arguments: "Any", **_: "Any") -> "Any":
        if cls is not PWM or not arguments:
            return object.__new__(cls)
        return single(cls, ("PWM", pad(arguments[0]).number % _CHANNELS))

    def __init__(self, pin: "Any", *arguments: "Any", **settings: "Any") -> None:
        target = pad(pin)
        self._channel = target.number % _CHANNELS
        self._slice: _Slice = single(_Slice, ("PWM slice", self._channel // 2))
        self._invert = False
        self._duty_u16: int | None = None
        self._duty_ns: int | None = None
        peripherals[("PWM", self._channel)] = self
        PWM.init(self, *arguments, **settings)
        target.select("PWM")

    def init(
        self, freq: int = -1, *, duty_u16: int = -1, duty_ns: int = -1, invert: int = -1
    ) -> None:
        if freq != -1:
            self._set_frequency(freq)
        if duty_u16 != -1:
            self._set_u16(duty_u16)
        if duty_ns != -1:
            self._duty_u16, self._duty_ns = None, integer(duty_ns)
        if invert != -1:
            self._invert = bool(invert)
        self._start()

    def deinit(self) -> None:
        """Stop both channels of the slice. On a chip they then stay high or low by chance."""
        self._slice.is_running = False
        self._update_pads()

    def freq(self, frequency_hz: "int | None" = None) -> "int | None":
        if frequency_hz is None:
            return self._slice.frequency_hz
        self._set_frequency(frequency_hz)
        self._start()
        return None

    def duty_u16(self, duty: "int | None" = None) -> "int | None":
        if duty is None:
            with unlocked_heap:
                return round(self._fraction() * _FULL_U16)
        self._set_u16(duty)
        self._start()
        return None

    def duty_ns(self, duty: "int | None" = None) -> "int | None":
        if duty is None:
            with unlocked_heap:
                return round(self._fraction() * _NS_PER_S / (self._slice.frequency_hz or 1))
        self._duty_u16, self._duty_ns = None, integer(duty)
        self._start()
        return None

    def __repr__(self) -> str:
        return "<PWM slice=%d channel=%d invert=%d>" % (divmod(self._channel, 2) + (self._invert,))

    def _set_frequency(self, frequency_hz: int) -> None:
        if integer(frequency_hz) < _LOWEST_HZ:
            raise ValueError("freq too small")
        if frequency_hz > _HIGHEST_HZ:
            raise ValueError("freq too large")
        self._slice.frequency_hz = frequency_hz

    def _set_u16(self, duty: int) -> None:
        # The port limits a duty that is too large. A negative one wraps around.
        self._duty_u16 = _FULL_U16 if integer(duty) > _FULL_U16 else duty & _FULL_U16
        self._duty_ns = None

    def _fraction(self) -> float:
        if self._duty_ns is not None:
            return min(max(self._duty_ns * self._slice.frequency_hz / _NS_PER_S, 0), 1)
        return (self._duty_u16 or 0) / _FULL_U16 if self._slice.frequency_hz else 0

    def _start(self) -> None:
        with unlocked_heap:
            for channel in self._channels_of_slice():
                has_duty = channel._duty_u16 is not None or channel._duty_ns is not None
                if has_duty and self._slice.frequency_hz:
                    self._slice.is_running = True
        self._update_pads()
        virtual_clock.spin()

    def _channels_of_slice(self) -> "list[PWM]":
        other = peripherals.get(("PWM", self._channel ^ 1))
        return [self, other] if other else [self]

    def _update_pads(self) -> None:
        with unlocked_heap:
            for channel in self._channels_of_slice():
                fraction = 1 - channel._fraction() if channel._invert else channel._fraction()
                for number in range(channel._channel, PIN_COUNT, _CHANNELS):
                    target = pad(number)
                    target.pwm_percent = 100 * fraction if self._slice.is_running else 0
                    target.update()
