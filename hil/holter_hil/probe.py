"""What a probe is: the part of a bench that drives a device's pins and times its outputs.

A virtual board has one built in, and a fixture is one. Pins go by the device's numbers or names.
Times are in microseconds on the probe's clock, which never runs backwards, not even when the device
is reset. A probe that misbehaves raises `BenchError`.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, Protocol

from holter.core.errors import BenchError

PinName = int | str


class ProgramHungError(BenchError):
    """The device's program keeps `run_until` from ending. Only `reset_device` helps."""


class Action(NamedTuple):
    """One thing to do to the device, this long after the first of its sequence."""

    offset_us: int
    kind: Literal["level", "millivolts", "send"]
    pin: PinName | None
    value: int | bytes | None  # a level of None lets go of the pin


class Change(NamedTuple):
    """Something that the probe saw. A duty is in percent; a reset's value is its cause.

    A reset is one that the probe did not cause. Only a virtual board's probe sees that the
    program has `ended`, and the `conflict` of driving a pin that is an output of the device.
    A fixture that was `late` with an action gives the cause: the stimulus was not as written.
    """

    time_us: int
    kind: Literal["level", "duty", "reset", "ended", "conflict", "late"]
    pin: PinName | None
    value: float | str


class Probe(Protocol):
    """Drives inputs, and reports each change of the outputs that it watches."""

    simulated: bool  # its clock is stepped: time passes only inside `run_until`
    now_us: int  # all changes up to this time have been reported

    def set_up(
        self, rest: Mapping[PinName, int], levels: Sequence[PinName], duties: Sequence[PinName]
    ) -> None:
        """Say which levels the inputs have at power-on, and which outputs to watch."""

    def reset_device(self) -> None:
        """Put the inputs at rest and start the device afresh. Every output is reported anew."""

    def play(self, actions: Sequence[Action]) -> int:
        """Begin the actions, which go on while time passes. Return the time of their beginning."""

    def run_until(self, time_us: int, stop_at_change: bool = False) -> list[Change]:
        """Let time pass until then, or until the first change, and return the changes.

        On a real clock it may return sooner, so that the caller can serve the console meanwhile.
        """
