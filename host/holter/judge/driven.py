"""Steps and uses of a device that the harness drives.

A step is all that happens between the harness's word that it begins and its word that it is over.
A use lasts until the device is back at its start, so that a failure on the way there is charged to
it.

A device with timers may run ahead of the harness, as when one stimulus sets off a chain of
transitions. Such a transition is put aside, with the responses that lead up to it, and is taken as
soon as the next step begins.
"""

from dataclasses import replace

from holter.evidence import entries, events
from holter.evidence.evidence import Origin
from holter.evidence.listener import UseName
from holter.evidence.rests import Rests
from holter.evidence.tally import Ending, Site
from holter.judge.causes import Cause
from holter.judge.circumstances import judge_and_count
from holter.judge.driven_step import Step, answer_of, judge_step, stimulus_ms, went_on
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use

_MAX_TRANSITIONS = 100  # kept of one step
_MAX_AHEAD = 10_000  # events


class DrivenWalk:
    """Follows the harness's entries, and gives each of the device's events to its step."""

    needs_host = True

    def __init__(self, judge: StepJudge) -> None:
        self.judge = judge
        self.step: Step | None = None
        self.handled: events.Handled | None = None  # the latest
        self.at_start = False
        self.settled_uses = 0  # they are numbered from 1, and the next is run until it settles
        self._reported_state: str | None = None  # by a transition, since the start
        self.steps_own_clock = False  # the firmware simulates its time
        self._ahead: list[events.Transition | events.Responded] = []
        self._is_ahead = False  # whether a transition is among those

    @property
    def operating(self) -> bool:
        use, step = self.judge.use, self.step
        return bool(use and not use.ending and not (step and (step.fatal or step.spoiled)))

    @property
    def unanswered(self) -> str | None:
        step = self.step
        is_open = step and step.applied and not (step.transitions or step.is_timed)
        return step.stimulus if step and is_open else None

    @property
    def is_between_uses(self) -> bool:
        """Whether no use is open, and a transition to the start would not be going home."""
        judge = self.judge
        return not (judge.use or self.step or self._reported_state in judge.model.ends)

    def passed_plainly(self, last_use: int, restarted: bool) -> None:
        """Catch up with uses that were entered as arrays. The device is back at its start."""
        model = self.judge.model
        self.settled_uses, self.at_start = last_use, True
        self._reported_state = None if restarted else model.shown(model.start)

    def answer(self) -> events.Transition | None:
        """Return the transition that answers the step in progress, if one has."""
        return answer_of(self.step, self.judge) if self.step else None

    def response_due_ms(self) -> int | None:
        """Return until when a response of the step in progress may still come in time."""
        if not (self.operating and self.step and (answer := self.answer())):
            return None
        return self.judge.response_due_ms(
            answer, stimulus_ms(self.step, answer, self.steps_own_clock)
        )

    def take(self, happening: events.Event | entries.Entry) -> None:
        match happening:
            case events.Responded():
                self._response(happening)
            case events.Transition():
                self._transition(happening)
            case events.Handled() | events.Idled():
                self._device_is_idle(happening)
            case events.Started():
                self._started(happening.time_ms)
            case events.Attached(description):
                self.handled = self._reported_state = None
                self.steps_own_clock = bool(description and description.simulated)
                self._drop_ahead()
            case _:
                self._take_entry(happening)

    def blame(self, cause: Cause) -> None:
        self.at_start &= not cause.fatal
        self.judge.causes.append(cause)
        if self.step:
            self.step.fatal |= cause.fatal
        else:
            self.judge.fail_in_state()

    def lose_track(self, gap: bool) -> None:
        self.at_start = False
        use = self.judge.use
        if use:
            use.gap |= gap
        if self.step:
            self.step.spoiled = True
        elif use and not use.ending:
            use.ending, use.last = Ending.CUT, Site(None if gap else self.judge.state)

    def cut(self, judge: StepJudge) -> None:
        if self.step and judge.use:
            judge_step(replace(self.step, spoiled=True), judge, self.steps_own_clock)
        if judge.use and not (judge.use.worst is not None or judge.use.gap):
            judge.use.ending = Ending.CUT  # it will be run again
        if judge is not self.judge:
            judge.end_use()
            return
        self.lose_track(gap=False)
        self.step = None
        self._end_use()

    def _take_entry(self, entry: events.Event | entries.Entry) -> None:
        judge = self.judge
        match entry:
            case entries.Waiting() if self.operating or self._ended_whole():
                self._begin_step(entry, applied=False)
            case entries.Stimulated() if self.operating:
                if self.step:
                    judge.responses.forget_values()
                self._begin_step(entry, applied=True)
            case entries.StepEnded() if self.step:
                judge_and_count(self.step, judge, self.steps_own_clock)
                self.step = None
                # A start with variables cannot be told by its name, only by following the use.
                self.at_start |= judge.state in judge.model.written_states and self._ended_whole()
            case entries.UseBegan(number, origin):
                self.cut(judge)
                judge.begin_use(Use(UseName(number)), Origin(origin))
                judge.state = judge.model.start
                judge.responses.clear()
            case entries.UseEnded() if not self.step:
                self._end_use()
            case entries.UseEnded():
                self.cut(judge)
            case entries.RestsPlanned(length_ms):
                judge.evidence.rests.add(Rests(length_ms))
            case entries.Opened(oracle=oracle):
                self.cut(judge)
                if oracle is not None:
                    judge.group = judge.group._replace(oracle=oracle)

    def _begin_step(self, entry: entries.Waiting | entries.Stimulated, applied: bool) -> None:
        judge, stimulus = self.judge, entry.stimulus
        self.step = step = self.step or Step(stimulus, entry.data_class, data=tuple(entry.data))
        if isinstance(entry, entries.Waiting):
            step.wait_ms = entry.wait_ms
        step.began_ms, step.applied = judge.timer.now_ms, applied
        if judge.model.has_times and judge.state is not None:
            arcs = judge.model.outcomes[judge.state].get(stimulus, ())
            step.is_timed = any(judge.model.details_of(arc).after for arc in arcs)
            step.may_be_silent = any(judge.model.details_of(arc).silent for arc in arcs)
            ahead = self._ahead
            self._drop_ahead()
            for event in ahead:
                self.take(event)

    def _drop_ahead(self) -> None:
        self._ahead, self._is_ahead = [], False

    def _put_aside(self, event: events.Transition | events.Responded) -> None:
        self._is_ahead |= isinstance(event, events.Transition)
        if len(self._ahead) < _MAX_AHEAD:
            self._ahead.append(event)
        else:
            self.lose_track(gap=False)

    def _started(self, time_ms: int) -> None:
        self.at_start, self._reported_state = True, None
        self._drop_ahead()
        # After a planned reset in the middle of a use, nothing tells when its state was entered.
        self.judge.timer.entered_ms = None if self.operating else time_ms

    def _device_is_idle(self, event: events.Handled | events.Idled) -> None:
        if isinstance(event, events.Handled):
            self.handled = event
            if self.step and self.step.applied:
                self.step.handled = event
        if self._ahead and self.step and not self._is_ahead:
            # No transition has followed these responses, so they were this step's own.
            for response in self._ahead:
                assert isinstance(response, events.Responded)
                self.judge.responses.add(response)
            self._drop_ahead()

    def _response(self, response: events.Responded) -> None:
        if self.judge.model.timed_arcs and self._may_lead_to_own_move(response):
            self._put_aside(response)
        else:
            self.judge.responses.add(response)

    def _may_lead_to_own_move(self, response: events.Responded) -> bool:
        judge, step = self.judge, self.step
        if step is None:
            return True
        if not (step.transitions and (answer := self.answer())):
            return self._is_ahead
        arc = judge.arc_of(answer.stimulus, answer.state)
        expected = any(
            each.response == response.name for each in judge.model.details_of(arc).expect
        )
        is_missing = expected and not judge.responses.has(response.name)
        return arc.target in judge.model.timed_arcs and not is_missing

    def _end_use(self) -> None:
        use = self.judge.use
        if use and use.outcome.settled and isinstance(use.name.label, int):
            self.settled_uses = use.name.label
        self.judge.doubt_time()
        self.judge.end_use()

    def _transition(self, transition: events.Transition) -> None:
        judge, model, step = self.judge, self.judge.model, self.step
        judge.confirm_time()
        start, before = model.shown(model.start), self._reported_state
        step_is_done = not step or step.transitions or (step.may_be_silent and step.handled)
        is_own_move = judge.timer.is_own_move(before or start, transition.stimulus)
        if self._is_ahead or (step_is_done and is_own_move):
            self._put_aside(transition)
            return
        self._reported_state = transition.state
        goes_home = transition.state == start and before in model.ends
        self.at_start = goes_home or (transition.state == model.start and not model.ends)
        if goes_home:
            judge.timer.entered_ms = transition.time_ms
        elif step:
            if len(step.transitions) < _MAX_TRANSITIONS:
                step.transitions.append(transition)
        elif self.operating:
            judge.causes.append(went_on(transition))
            judge.check_time(transition, transition.time_ms)
            judge.cross(transition.stimulus, transition.state)
        elif (
            before in {*map(model.shown, model.use_ends)}
            and not self.at_start
            and self._ended_whole()
        ):
            self.blame(went_on(transition))

    def _ended_whole(self) -> bool:
        return bool(self.judge.use and self.judge.use.ending is Ending.WHOLE)
