"""`Pin`, `Signal` and `time_pulse_us`, after the rp2 port's machine_pin.c."""

import virtual_clock
from virtual_heap import unlocked_heap
from virtual_pins import Pad, integer, pad, peripherals, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from virtual_irq import Irq

_FUNCTIONS = ("IN", "OUT", "OPEN_DRAIN", "ALT")  # by mode
_PULLS = ("", ", pull=PULL_UP", ", pull=PULL_DOWN", ", pull=PULL_UP|PULL_DOWN")
_ABSENT = object()  # an argument that was left out, where None has a meaning


class _NamedPins:
    """`Pin.board` and `Pin.cpu`."""

    def __getattr__(self, name: str) -> "Pin":
        try:
            return Pin(name)
        except ValueError:
            pass
        raise AttributeError(name)


class Pin:
    """A GPIO. Its state is in the pad, and so outlasts any one call of `Pin`."""

    IN = 0
    OUT = 1
    OPEN_DRAIN = 2
    ALT = 3
    PULL_UP = 1
    PULL_DOWN = 2
    IRQ_FALLING = 4
    IRQ_RISING = 8

    board = cpu = _NamedPins()

    def __new__(cls, *arguments: "Any", **_: "Any") -> "Any":
        if cls is not Pin or not arguments:
            return object.__new__(cls)
        return single(cls, ("Pin", pad(arguments[0]).number))

    def __init__(self, pin: "Any", *arguments: "Any", **settings: "Any") -> None:
        self._pad = pad(pin)
        self._number = self._pad.number
        if arguments or settings:
            Pin.init(self, *arguments, **settings)

    def init(
        self,
        mode: "int | None" = None,
        pull: "int | None" = None,
        *,
        value: object = None,
        alt: int = 0,
    ) -> None:
        target = self._pad
        if mode is not None:
            if not Pin.IN <= integer(mode) <= Pin.ALT:
                mode = Pin.ALT
            if mode == Pin.OPEN_DRAIN:
                target.latch = int(value is None or bool(value))
            elif mode == Pin.OUT and value is not None:
                target.latch = int(bool(value))
            elif target.function == "OPEN_DRAIN":
                target.latch = 0  # the port makes an open drain by switching a low output off
            target.function = _FUNCTIONS[mode]
        target.pull = 0 if pull is None else integer(pull) & (Pin.PULL_UP | Pin.PULL_DOWN)
        target.update()

    def value(self, level: object = _ABSENT) -> "int | None":
        if level is _ABSENT:
            virtual_clock.spin()
            return self._pad.level
        self._write(level)
        return None

    __call__ = value

    def on(self) -> None:
        self._write(1)

    def off(self) -> None:
        self._write(0)

    high = on
    low = off

    def toggle(self) -> None:
        self._write(not self._pad.latch)

    def irq(self, handler: "Any" = _ABSENT, trigger: "Any" = _ABSENT, hard: bool = False) -> "Irq":
        with unlocked_heap:
            key = ("Pin.irq", self._number)
            if key not in peripherals:
                from virtual_irq import Irq

                peripherals[key] = Irq(Pin(self._number))
                self._pad.watchers.append(self._on_edge)
        irq: Irq = peripherals[key]
        if handler is not _ABSENT or trigger is not _ABSENT:
            edges = Pin.IRQ_FALLING | Pin.IRQ_RISING if trigger is _ABSENT else integer(trigger)
            irq.configure(None if handler is _ABSENT else handler, edges, hard)
        return irq

    def __repr__(self) -> str:
        function = self._pad.function
        mode = function if function in _FUNCTIONS else "ALT"
        return "Pin(GPIO%d, mode=%s%s)" % (self._number, mode, _PULLS[self._pad.pull])

    def _write(self, level: object) -> None:
        self._pad.latch = 1 if level else 0
        self._pad.update()
        virtual_clock.spin()

    def _on_edge(self, level: int) -> None:
        irq = peripherals[("Pin.irq", self._number)]
        if irq.signal(Pin.IRQ_RISING if level else Pin.IRQ_FALLING):
            peripherals["woken by a pin"] = True


class Signal:
    """A pin that may be active low."""

    def __init__(self, *arguments: "Any", invert: bool = False, **settings: "Any") -> None:
        is_pin = isinstance(arguments[0], Pin)
        self._pin: Any = arguments[0] if is_pin else Pin(*arguments, **settings)
        self._invert = int(bool(invert))

    def value(self, level: object = _ABSENT) -> "int | None":
        if level is _ABSENT:
            return int(self._pin.value()) ^ self._invert
        self._pin.value(int(bool(level)) ^ self._invert)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


def time_pulse_us(pin: "Any", pulse_level: object, timeout_us: int = 1_000_000) -> int:
    """Return the pulse's length: -2 if it does not start in time, and -1 if it does not end."""
    target, level = pad(pin), int(bool(pulse_level))
    with unlocked_heap:
        if not _await_level(target, level, timeout_us):
            return -2
        start_us = virtual_clock.now_us()
        if not _await_level(target, 1 - level, timeout_us):
            return -1
        return virtual_clock.now_us() - start_us


def _await_level(target: Pad, level: int, timeout_us: int) -> bool:
    virtual_clock.sleep_us(integer(timeout_us), lambda: target.level == level)
    return target.level == level
