"""Steps and uses of a device that is only listened to.

A failure belongs to the step in progress, which the next transition ends. A use is a pass only if
it was followed from the start state to an end with nothing missing. If the device goes back to its
start in the middle of a use, with the host watching, that use is abandoned.

The moment of a stimulus is not known, so a response's delay is counted from the transition. A step
that lacks a response with `within` stays open until that comes, or its limit has passed.
"""

from holter.evidence.entries import Entry, Opened
from holter.evidence.events import Event, Idled, Responded, Started, Transition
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
    unanswered = None

    def __init__(self, judge: StepJudge) -> None:
        self.judge = judge
        self._host_was_away = False  # since the latest transition
        self._open: Transition | None = None  # of a step that waits for a response
        self._overdue_since_ms: int | None = None  # the entry into a state that was left too late

    @property
    def operating(self) -> bool:
        return not (self.judge.use and self.judge.use.ending is Ending.FATAL)

    @property
    def awaits_response(self) -> bool:
        return self._open is not None

    def take(self, happening: Event | Entry) -> None:
        if isinstance(happening, Transition):
            self._host_was_away = False
            self.judge.confirm_time()
            self._close_step()
            self._transition(happening)
        elif isinstance(happening, Responded):
            self._close_step(if_due=True)
            self.judge.responses.add(happening)
            self._close_step(if_due=True)
        elif isinstance(happening, Idled):
            self._close_step(if_due=True)
            self._check_deadline()
        elif isinstance(happening, Opened):
            self._host_was_away = True
        elif isinstance(happening, Started):
            self._close_step()
            self._abandon_use()
            self.cut(self.judge)
            self.judge.state = self.judge.model.start
            self.judge.timer.entered_ms = happening.time_ms

    def blame(self, cause: Cause) -> None:
        if cause.fatal:
            self._close_step(complete=False)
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
        self._open = judge.timer.entered_ms = None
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
        if self._open and judge.state is not None:
            judge.check_time(self._open, self._open.time_ms)
            judge.check_responses(judge.arc_of(*self._open[1:]), complete=False)
        if judge is self.judge:
            self._open = None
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

    def _check_deadline(self) -> None:
        judge, timer = self.judge, self.judge.timer
        if self._open or judge.state is None or timer.entered_ms == self._overdue_since_ms:
            return
        for cause in timer.overdue(judge.state, timer.now_ms):
            self._overdue_since_ms = timer.entered_ms
            self.blame(cause)

    def _transition(self, transition: Transition) -> None:
        judge, (time_ms, stimulus, target) = self.judge, transition
        if judge.use and judge.use.ending:
            is_step = self._leave_ended_use(stimulus, target)
            judge.timer.entered_ms = None if is_step else time_ms
            if not is_step:
                return
        use = self._use()
        if judge.state is None:
            judge.timer.entered_ms = None
            self._resynchronise(use, stimulus, target)
            self.end_round()
        else:
            self._open = transition
            self._close_step(if_due=True)

    def _close_step(self, if_due: bool = False, complete: bool = True) -> None:
        """Judge the open step. With `if_due`, not while a response may still come in time."""
        judge, transition = self.judge, self._open
        if transition is None:
            return
        due_ms = judge.response_due_ms(transition, transition.time_ms) if if_due else None
        if due_ms is not None and judge.timer.now_ms <= due_ms:
            return
        self._open = None
        judge.check_time(transition, transition.time_ms)
        if complete:
            judge.cross(transition.stimulus, transition.state)
            self.end_round()

    def end_round(self) -> None:
        # With an end state the use stays open, so that a failure there is charged to it.
        judge = self.judge
        if judge.use and judge.use.ending is Ending.WHOLE and not judge.model.ends:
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
