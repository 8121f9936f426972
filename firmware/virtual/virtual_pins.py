"""The pads of the virtual board, as the outside world sees them.

A pad's level comes from the first of these that applies: the board's own output, a level or a
voltage from outside, and the pull. A pad with none of them floats, and keeps its last level.
A pad that carries PWM has no edges: it has a duty, and is high from 50%.

All that the program sets up is in the pads or in `peripherals`, so that `power_on` can forget it.
"""

from virtual_heap import unlocked_heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PIN_COUNT = 30
SUPPLY_MV = 3300
PULL_UP = 1
PULL_DOWN = 2
_NAMES = {"LED": 25}

on_change: "Callable[[int], object] | None" = None  # of a pad's level, duty or direction
on_uart_write: "Callable[[int, bytes], object] | None" = None

peripherals: "dict[object, Any]" = {}
_pads: "dict[int, Pad]" = {}


class Pad:
    """One GPIO. Call `update` after changing it."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.outside_level: int | None = None
        self.outside_mv: float | None = None
        self.level = 0
        self.duty: float = 0
        self.is_output = False
        self.forget_program()

    def forget_program(self) -> None:
        self.function = ""  # "IN", "OUT", "OPEN_DRAIN", or the peripheral that has the pad
        self.latch = 0
        self.pull = PULL_DOWN
        self.pwm_percent: float = 0
        self.watchers: list[Callable[[int], object]] = []

    def select(self, function: str) -> None:
        self.function = function
        self.update()

    def update(self) -> None:
        level = self._resolve_level()
        duty = self.pwm_percent if self.function == "PWM" else 100 * level
        is_output = self.function in ("OUT", "PWM")
        is_edge = level != self.level
        if is_edge or duty != self.duty or is_output != self.is_output:
            self.level = level
            self.duty = duty
            self.is_output = is_output
            with unlocked_heap:
                if on_change:
                    on_change(self.number)
                if is_edge:
                    for watcher in self.watchers:
                        watcher(level)

    def _resolve_level(self) -> int:
        if self.function == "OUT":
            return self.latch
        if self.function == "PWM":
            return int(self.pwm_percent >= 50)
        if self.function == "OPEN_DRAIN" and not self.latch:
            return 0
        if self.outside_level is not None:
            return self.outside_level
        if self.outside_mv is not None:
            return int(2 * self.outside_mv > SUPPLY_MV)
        if self.pull in (PULL_UP, PULL_DOWN):
            return int(self.pull == PULL_UP)
        return self.level


def pad(pin: "Any") -> Pad:
    """Find the pad of a number, a name or a Pin."""
    if isinstance(pin, str):
        pin = _number_of(pin)
    elif not isinstance(pin, int):
        pin = getattr(pin, "_number", -1)
    if pin not in _pads:
        if not 0 <= pin < PIN_COUNT:
            raise ValueError("invalid pin")
        _pads[pin] = Pad(pin)
    return _pads[pin]


def _number_of(name: str) -> int:
    if name in _NAMES:
        return _NAMES[name]
    for prefix in ("GPIO", "GP"):
        if name.startswith(prefix) and name[len(prefix) :].isdigit():
            return int(name[len(prefix) :])
    raise ValueError('unknown named pin "%s"' % name)


def drive(pin: "int | str", level: "int | None") -> None:
    """Hold a pin high or low from outside, or with None let go of it."""
    target = pad(pin)
    target.outside_level = None if level is None else int(bool(level))
    target.outside_mv = None
    target.update()


def set_millivolts(pin: "int | str", millivolts: float) -> None:
    target = pad(pin)
    target.outside_level, target.outside_mv = None, millivolts
    target.update()


def level(pin: "int | str") -> int:
    return pad(pin).level


def duty(pin: "int | str") -> float:
    """Return the percentage of the time for which the pin is high."""
    return pad(pin).duty


def is_output(pin: "int | str") -> bool:
    """Say whether driving the pin would fight the board. An open drain may be driven."""
    return pad(pin).is_output


def watch(pin: "int | str", function: "Callable[[int], object]") -> None:
    """Call `function(level)` at each edge of the pin, until the next reset."""
    pad(pin).watchers.append(function)


def uart_receive(uart_id: int, data: bytes) -> None:
    """Send bytes to a UART. They are lost if the program has not opened it."""
    uart = peripherals.get(("UART", uart_id))
    if uart:
        uart.receive(data)


def power_on() -> None:
    """Forget all that the program set up. What is driven from outside stays, as do the hooks."""
    peripherals.clear()
    for number in sorted(_pads):
        target = _pads[number]
        target.forget_program()
        target.update()


def single(cls: type, key: object) -> "Any":
    """Return the one object that stands for a peripheral, as the port has only one for each."""
    if key not in peripherals:
        peripherals[key] = object.__new__(cls)
    return peripherals[key]


def integer(value: object) -> int:
    """Refuse a float where the port does, so that this mistake shows here too."""
    if not isinstance(value, int):
        raise TypeError("can't convert %s to int" % type(value).__name__)
    return value
