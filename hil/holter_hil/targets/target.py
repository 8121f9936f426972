"""What a target is: the few things that the harness can do to a device."""

from collections.abc import Callable
from typing import Protocol

from holter.judge.driven_step import Step
from holter_hil.generating.generators import Choice


class BenchTarget(Protocol):
    """Works a device, and notes in the recording all that it does and finds.

    A device that misbehaves is noted as a failure. A bench that misbehaves raises `BenchError`.
    """

    @property
    def clock_runs(self) -> bool:
        """Whether the device's clock goes on while it is left alone."""

    def attach(self) -> None:
        """Wait for the device, check that it fits the model, and bring it to its start."""

    def apply(self, choice: Choice, step: Step) -> None:
        """Apply a stimulus, and return once it has been answered or never will be."""

    def wait(self, until_ms: int, done: Callable[[], object]) -> None:
        """Leave the device alone until its own clock reads this time, or until `done` says so.

        Return only once all that the device has done by then is known.
        """

    def wait_until_ready(self) -> None:
        """Return once the device can take a stimulus, as after a disconnect or a boot."""

    def reset(self) -> None:
        """Bring the device back to its start state, by the gentlest means that works."""
