"""For whoever needs each step and failure, and not only their tallies."""

from typing import NamedTuple, Protocol

from holter.evidence.evidence import Failure, Group
from holter.evidence.tally import FailedStep, UseOutcome
from holter.model.usage import Arc


class UseName(NamedTuple):
    """What its file calls a use, and when and where the file has it."""

    label: int | str | None = None  # the harness's number, or a table's label
    line: int = 0  # of its first row in a table
    began_s: float | None = None  # on the table's own clock
    ended_s: float | None = None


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

    def ended(self, use: object, group: Group, outcome: UseOutcome, name: UseName) -> None: ...
