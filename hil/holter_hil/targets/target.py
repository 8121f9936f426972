"""What a target is: the few things that the harness can do to a device."""

from typing import Protocol

from holter.judge.driven import Step
from holter_hil.generating.generators import Choice


class BenchTarget(Protocol):
    """Works a device, and notes in the recording all that it does and finds.

    A device that misbehaves is noted as a failure. A bench that misbehaves raises `BenchError`.
    """

    def attach(self) -> None:
        """Wait for the device, check that it fits the model, and bring it to its start."""

    def apply(self, choice: Choice) -> Step:
        """Apply a stimulus, and return once it has been answered or never will be."""

    def wait_until_ready(self) -> None:
        """Return once the device can take a stimulus, as after a disconnect or a boot."""

    def reset(self) -> None:
        """Bring the device back to its start state, by the gentlest means that works."""
