"""Wires between the pads of two virtual boards, as between a fixture and its device."""

from collections.abc import Mapping
from typing import Any

from holter.core.errors import InputError
from holter_hil.probe import Action, PinName
from holter_hil.virtual.board import VirtualBoard
from holter_hil.virtual.built_in_probe import BuiltInProbe


def join(
    first: VirtualBoard,
    second: VirtualBoard,
    pins: Mapping[PinName, PinName],
    reset_pin: PinName | None = None,
) -> None:
    """Join each of the first board's `pins` to the second's, and boot both afresh.

    While the first holds `reset_pin` low, the second is held in reset. A wire carries what either
    end drives, but not its pull. PWM arrives as its mean voltage, as if through a filter.
    """
    join_probes(first.probe, second.probe, pins, reset_pin)


def join_probes(
    first: BuiltInProbe,
    second: BuiltInProbe,
    pins: Mapping[PinName, PinName],
    reset_pin: PinName | None,
) -> None:
    """As `join`, given the boards' own probes."""
    if first.simulated or second.simulated:
        raise InputError("only boards on the real clock can be joined")
    back = {theirs: ours for ours, theirs in pins.items()}
    held = False

    def from_first(pin: PinName, kind: Any, value: Any) -> None:
        nonlocal held
        if pin != reset_pin:
            second.act_now(Action(0, kind, pins[pin], value))
        elif held != (value == 0):
            held = not held
            second.hold_in_reset(held)
            if held:
                for ours in pins:
                    first.act_now(Action(0, "level", ours, None))

    def from_second(pin: PinName, kind: Any, value: Any) -> None:
        if not held:
            first.act_now(Action(0, kind, back[pin], value))

    first.on_drive, second.on_drive = from_first, from_second
    first.watch_drives([*pins] if reset_pin is None else [*pins, reset_pin])
    second.watch_drives([*back])
    first.hold_in_reset(False)
    second.hold_in_reset(False)
