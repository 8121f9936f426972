"""Evidence of a device that has no usage model.

Every transition is allowed. The start is the first state that the firmware declares, and a use
ends where the device returns to it, restarts, or resets as it had announced.
"""

from holter.evidence.tally import Ending
from holter.following.ledger import Ledger
from holter.following.watched import WatchedWalk
from holter.link.events import (
    UNDECLARED,
    Attached,
    Description,
    Event,
    ResetAnnounced,
    Started,
    Transition,
)
from holter.model.unwritten import open_model
from holter.recording.entries import Entry


class UnmodelledWalk(WatchedWalk):
    _reset_announced = False  # since the latest transition

    def take(self, happening: Event | Entry) -> None:
        ledger = self.ledger
        description = happening.description if isinstance(happening, Attached) else happening
        if isinstance(description, Description) and not ledger.model.start:
            start = description.states[0] if description.states else UNDECLARED
            ledger.model = ledger.evidence.model = open_model(start)
        if isinstance(happening, ResetAnnounced | Transition):
            self._reset_announced = isinstance(happening, ResetAnnounced)
        elif isinstance(happening, Attached):
            if self._reset_announced:
                self._end_whole()
            self._reset_announced = False
            self.cut(ledger)
        elif isinstance(happening, Started):
            self._end_whole()
        super().take(happening)

    def _end_whole(self) -> None:
        self.ledger.fail_in_state()
        if self.ledger.use and not self.ledger.use.ending:
            self.ledger.use.ending = Ending.WHOLE

    def _leave_ended_use(self, stimulus: str, target: str) -> bool:
        """After a fatal failure, nothing tells from which state the device went on."""
        self.ledger.end_use()
        return True


def walk_for(ledger: Ledger) -> WatchedWalk:
    return WatchedWalk(ledger) if ledger.model.written else UnmodelledWalk(ledger)
