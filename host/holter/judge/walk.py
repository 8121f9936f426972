"""What the tracker needs of a walk, whether the device is driven or only watched."""

from typing import Protocol

from holter.evidence import entries
from holter.evidence.events import Event
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge


class Walk(Protocol):
    """Says how what a device does makes up steps and uses."""

    judge: StepJudge
    needs_host: bool  # the device idles, and so earns no operating time, while the host is away

    @property
    def operating(self) -> bool:
        """Whether time that passes now is operating time."""

    @property
    def unanswered(self) -> str | None:
        """The stimulus that the bench has applied, until a transition answers it."""

    def take(self, happening: Event | entries.Entry) -> None: ...

    def blame(self, cause: Cause) -> None: ...

    def lose_track(self, gap: bool) -> None:
        """The use cannot be followed further; with `gap`, a failure may have gone unseen."""

    def cut(self, judge: StepJudge) -> None:
        """Close the step and use in progress, in the walk's own judge or in a fork of it."""
