"""Evidence of a device that has no usage model.

Every transition is allowed. The start is the first state that the firmware declares, and a use
ends where the device returns to it, restarts, or resets as it had announced.
"""

from holter.evidence.entries import Entry
from holter.evidence.events import (
    UNDECLARED,
    Attached,
    Description,
    Event,
    ResetAnnounced,
    Started,
    Transition,
)
from holter.evidence.tally import Ending
from holter.judge.step_judge import StepJudge
from holter.judge.watched import WatchedWalk
from holter.model.unwritten import open_model


class UnmodelledWalk(WatchedWalk):
    """Follows a device for which there is no model, so that no transition is wrong."""

    _reset_announced = False  # since the latest transition

    def take(self, happening: Event | Entry) -> None:
        judge = self.judge
        description = happening.description if isinstance(happening, Attached) else happening
        if isinstance(description, Description) and not judge.model.start:
            start = description.states[0] if description.states else UNDECLARED
            judge.model = judge.evidence.model = open_model(start)
        if isinstance(happening, ResetAnnounced | Transition):
            self._reset_announced = isinstance(happening, ResetAnnounced)
        elif isinstance(happening, Attached):
            if self._reset_announced:
                self._end_whole()
            self._reset_announced = False
            self.cut(judge)
        elif isinstance(happening, Started):
            self._end_whole()
        super().take(happening)

    def _end_whole(self) -> None:
        self.judge.fail_in_state()
        if self.judge.use and not self.judge.use.ending:
            self.judge.use.ending = Ending.WHOLE

    def _leave_ended_use(self, stimulus: str, target: str) -> bool:
        """After a fatal failure, nothing tells from which state the device went on."""
        self.judge.end_use()
        return True


def walk_for(judge: StepJudge) -> WatchedWalk:
    return WatchedWalk(judge) if judge.model.written else UnmodelledWalk(judge)
