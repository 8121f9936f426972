"""Steps and uses of a device that is only listened to.

A failure belongs to the step in progress, which the next transition ends. A use is a pass only if
it was followed from the start state to an end with nothing missing. If the device goes back to its
start in the middle of a use, with the host watching, that use is abandoned.
"""

from holter.evidence.evidence import Origin
from holter.evidence.tally import Ending, Site
from holter.following.ledger import Cause, Ledger, Use
from holter.link.events import Event, Started, Transition
from holter.model.usage import Arc
from holter.recording.entries import Entry, Opened

_MAX_CAUSES = 100  # held for a transition that may never come


class WatchedWalk:
    needs_host = False

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._host_was_away = False  # since the latest transition

    @property
    def operating(self) -> bool:
        return not (self.ledger.use and self.ledger.use.ending is Ending.FATAL)

    def take(self, happening: Event | Entry) -> None:
        if isinstance(happening, Transition):
            self._host_was_away = False
            self.ledger.confirm_time()
            self._transition(happening.stimulus, happening.state)
        elif isinstance(happening, Opened):
            self._host_was_away = True
        elif isinstance(happening, Started):
            self._abandon_use()
            self.cut(self.ledger)
            self.ledger.state = self.ledger.model.start

    def blame(self, cause: Cause) -> None:
        use = self._use()
        if len(self.ledger.causes) >= _MAX_CAUSES:
            self.ledger.fail_in_state()
        self.ledger.causes.append(cause._replace(use_ms=use.elapsed_ms))
        if cause.fatal or use.ending:
            self.ledger.fail_in_state()
            self.ledger.responses.clear()
        if cause.fatal:
            self.ledger.doubt_time()

    def lose_track(self, gap: bool) -> None:
        ledger = self.ledger
        ledger.fail_in_state()
        if ledger.use and ledger.use.ending:
            ledger.end_use()
        ledger.state = None
        ledger.responses.clear()
        if gap or ledger.use:
            use = self._use()
            use.gap |= gap
            use.from_start, use.last = False, Site()

    def cut(self, ledger: Ledger) -> None:
        ledger.fail_in_state()
        ledger.end_use()
        ledger.state = None
        ledger.responses.clear()

    def _abandon_use(self) -> None:
        ledger = self.ledger
        ledger.fail_in_state()
        use, followed = ledger.use, ledger.state is not None and not self._host_was_away
        if use and not use.ending and followed:
            use.ending = Ending.ABANDONED
            ledger.doubt_time()

    def _use(self) -> Use:
        ledger = self.ledger
        return ledger.use or ledger.begin_use(
            Use(from_start=ledger.state == ledger.model.start), Origin.OBSERVED
        )

    def _transition(self, stimulus: str, target: str) -> None:
        ledger, model = self.ledger, self.ledger.model
        if ledger.use and ledger.use.ending and not self._leave_ended_use(stimulus, target):
            return
        use = self._use()
        if ledger.state is not None:
            ledger.cross(stimulus, target)
        else:
            self._find_feet(use, target)
        # With an end state the use stays open, so that a failure there is charged to it.
        if use.ending is Ending.WHOLE and not model.ends:
            ledger.end_use()

    def _leave_ended_use(self, stimulus: str, target: str) -> bool:
        """Go back to the start. Return whether the transition is also a step of the next use."""
        ledger, model = self.ledger, self.ledger.model
        from_start = (model.start, stimulus, target) in model.arc_index
        only_restarts = target == model.start and not from_start
        # After a fatal failure the device may have run on: only the start's own arcs tell.
        in_doubt = ledger.state is None and not (
            only_restarts or (from_start and self._only_from_start(stimulus, target))
        )
        ledger.end_use()
        ledger.state = None if in_doubt else model.start
        if only_restarts:
            ledger.responses.clear()
        return not only_restarts

    def _only_from_start(self, stimulus: str, target: str) -> bool:
        model = self.ledger.model
        return not any(
            Arc(state, stimulus, target) in model.arc_index for state in model.states[1:]
        )

    def _find_feet(self, use: Use, target: str) -> None:
        """With the state unknown, a transition can only say where the device is now."""
        ledger = self.ledger
        if target not in ledger.model.outcomes:
            message = f"went to {target}, which the model does not have"
            ledger.causes.append(Cause("wrong state", message, fatal=True))
        ledger.fail_in_state()
        ledger.responses.clear()
        if not use.ending:
            ledger.state = target
            use.ending = Ending.WHOLE if target in ledger.model.use_ends else None
