"""Steps and uses of a device that is only listened to.

A failure belongs to the step in progress, which the next transition ends. A use is a pass only if
it was followed from the start state to an end with nothing missing. If the device goes back to its
start in the middle of a use, with the host watching, that use is abandoned.
"""

from holter.evidence.entries import Entry, Opened
from holter.evidence.events import Event, Started, Transition
from holter.evidence.evidence import Origin
from holter.evidence.tally import Ending, Site
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use
from holter.judge.values import narrow_down
from holter.model.usage import Arc

_MAX_CAUSES = 100  # held for a transition that may never come


class WatchedWalk:
    """Follows a device that is only listened to, checking its transitions against the model."""

    needs_host = False

    def __init__(self, judge: StepJudge) -> None:
        self.judge = judge
        self._host_was_away = False  # since the latest transition

    @property
    def operating(self) -> bool:
        return not (self.judge.use and self.judge.use.ending is Ending.FATAL)

    def take(self, happening: Event | Entry) -> None:
        if isinstance(happening, Transition):
            self._host_was_away = False
            self.judge.confirm_time()
            self._transition(happening.stimulus, happening.state)
        elif isinstance(happening, Opened):
            self._host_was_away = True
        elif isinstance(happening, Started):
            self._abandon_use()
            self.cut(self.judge)
            self.judge.state = self.judge.model.start

    def blame(self, cause: Cause) -> None:
        use = self._use()
        if len(self.judge.causes) >= _MAX_CAUSES:
            self.judge.fail_in_state()
        self.judge.causes.append(cause._replace(use_ms=use.elapsed_ms))
        if cause.fatal or use.ending:
            self.judge.fail_in_state()
            self.judge.responses.clear()
        if cause.fatal:
            self.judge.doubt_time()

    def lose_track(self, gap: bool) -> None:
        judge = self.judge
        judge.fail_in_state()
        if judge.use and judge.use.ending:
            judge.end_use()
        judge.state, judge.possible_states = None, ()
        judge.responses.clear()
        if gap or judge.use:
            use = self._use()
            use.gap |= gap
            use.from_start, use.last = False, Site()

    def cut(self, judge: StepJudge) -> None:
        judge.fail_in_state()
        judge.end_use()
        judge.state, judge.possible_states = None, ()
        judge.responses.clear()

    def _abandon_use(self) -> None:
        judge = self.judge
        judge.fail_in_state()
        use, followed = judge.use, judge.state is not None and not self._host_was_away
        if use and not use.ending and followed:
            use.ending = Ending.ABANDONED
            judge.doubt_time()

    def _use(self) -> Use:
        judge = self.judge
        return judge.use or judge.begin_use(
            Use(from_start=judge.state == judge.model.start), Origin.OBSERVED
        )

    def _transition(self, stimulus: str, target: str) -> None:
        judge, model = self.judge, self.judge.model
        if judge.use and judge.use.ending and not self._leave_ended_use(stimulus, target):
            return
        use = self._use()
        if judge.state is not None:
            judge.cross(stimulus, target)
        else:
            self._resynchronise(use, stimulus, target)
        # With an end state the use stays open, so that a failure there is charged to it.
        if use.ending is Ending.WHOLE and not model.ends:
            judge.end_use()

    def _leave_ended_use(self, stimulus: str, target: str) -> bool:
        """Go back to the start. Return whether the transition is also a step of the next use."""
        judge, model = self.judge, self.judge.model
        from_start = self._allows(model.start, stimulus, target)
        only_restarts = target == model.shown(model.start) and not from_start
        # After a fatal failure the device may have run on: only the start's own arcs tell.
        in_doubt = judge.state is None and not (
            (only_restarts and target == model.start)
            or (from_start and self._only_from_start(stimulus, target))
        )
        judge.end_use()
        judge.state = None if in_doubt else model.start
        if only_restarts:
            judge.responses.clear()
        return not only_restarts

    def _only_from_start(self, stimulus: str, target: str) -> bool:
        states = self.judge.model.states
        return not any(self._allows(state, stimulus, target) for state in states[1:])

    def _allows(self, state: str, stimulus: str, target: str) -> bool:
        model = self.judge.model
        return Arc(state, stimulus, model.resolved(state, stimulus, target)) in model.arc_index

    def _resynchronise(self, use: Use, stimulus: str, target: str) -> None:
        """With the state unknown, a transition can only say where the device is now."""
        judge = self.judge
        state = narrow_down(judge, stimulus, target)
        if not judge.model.unfolded(target):
            message = f"went to {target}, which the model does not have"
            judge.causes.append(Cause("wrong state", message, fatal=True))
        judge.fail_in_state()
        judge.responses.clear()
        if not use.ending:
            judge.state = state
            use.ending = Ending.WHOLE if state in judge.model.use_ends else None
