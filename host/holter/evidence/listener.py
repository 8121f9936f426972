"""For whoever needs each step and failure, and not only their tallies."""

from typing import Protocol

from holter.evidence.evidence import Failure, Group
from holter.evidence.tally import FailedStep, UseOutcome
from holter.model.usage import Arc


class Listener(Protocol):
    """`use` is the same object for as long as a use is open, and None between uses."""

    def credited(self, group: Group, duration_ms: float, simulated: bool) -> None: ...

    def failed(self, use: object, failure: Failure, timed: bool = True) -> None:
        """A failure. If the state is known, the step that it struck follows."""

    def stepped(self, use: object, group: Group, step: Arc | FailedStep) -> None: ...

    def carried(self, use: object, data_class: str) -> None:
        """The step just entered had data of this class."""

    def withdrew_step(self, use: object) -> None:
        """The use's latest step is about to be entered again, with a late failure."""

    def ended(self, use: object, group: Group, outcome: UseOutcome) -> None: ...
