"""Steps and uses of a device that the harness drives.

A step is all that happens between a stimulus and the harness's word that it is over. A use lasts
until the device is back at its start, so that a failure on the way there is charged to it.
"""

from dataclasses import dataclass, field, replace

from holter.evidence import entries, events
from holter.evidence.evidence import Origin
from holter.evidence.listener import UseName
from holter.evidence.tally import ClassStep, Ending, Site
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use
from holter.model.usage import Arc

_MAX_TRANSITIONS = 100  # kept of one step


@dataclass
class Step:
    """A stimulus that the harness applied, and what the device has done about it so far."""

    stimulus: str
    transitions: list[events.Transition] = field(default_factory=list)
    fatal: bool = False
    spoiled: bool = False  # by the link or the bench: it cannot pass
    data_class: str | None = None


class DrivenWalk:
    """Follows a device that the harness drives, matching its events to the stimuli sent."""

    needs_host = True

    def __init__(self, judge: StepJudge) -> None:
        self.judge = judge
        self.step: Step | None = None
        self.handled: events.Handled | None = None  # the latest
        self.at_start = False
        self._reported_state: str | None = None  # by a transition, since the start
        self.settled_uses = 0  # they are numbered from 1, and the next is run until it settles

    @property
    def operating(self) -> bool:
        use, step = self.judge.use, self.step
        return bool(use and not use.ending and not (step and (step.fatal or step.spoiled)))

    def take(self, happening: events.Event | entries.Entry) -> None:
        judge = self.judge
        match happening:
            case entries.Stimulated() if self.operating:
                self.step = Step(happening.stimulus, data_class=happening.data_class)
            case events.Transition():
                self._transition(happening)
            case events.Handled():
                self.handled = happening
            case entries.StepEnded() if self.step:
                _judge(self.step, judge)
                self.step = None
                # A start with variables cannot be told by its name, only by following the use.
                self.at_start |= judge.state in judge.model.written_states and self._ended_whole()
            case events.Started():
                self.at_start, self._reported_state = True, None
            case events.Attached():
                self.handled = self._reported_state = None
            case entries.UseBegan(number, origin):
                self.cut(judge)
                judge.begin_use(Use(UseName(number)), Origin(origin))
                judge.state = judge.model.start
                judge.responses.clear()
            case entries.UseEnded() if not self.step:
                self._end_use()
            case entries.UseEnded():
                self.cut(judge)
            case entries.Opened(oracle=oracle):
                self.cut(judge)
                if oracle is not None:
                    judge.group = judge.group._replace(oracle=oracle)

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
            _judge(replace(self.step, spoiled=True), judge)
        if judge.use and not (judge.use.worst is not None or judge.use.gap):
            judge.use.ending = Ending.CUT  # it will be run again
        if judge is not self.judge:
            judge.end_use()
            return
        self.lose_track(gap=False)
        self.step = None
        self._end_use()

    def _end_use(self) -> None:
        use = self.judge.use
        if use and use.outcome.settled and isinstance(use.name.label, int):
            self.settled_uses = use.name.label
        self.judge.doubt_time()
        self.judge.end_use()

    def _transition(self, transition: events.Transition) -> None:
        judge, model = self.judge, self.judge.model
        judge.confirm_time()
        before, self._reported_state = self._reported_state, transition.state
        goes_home = transition.state == model.shown(model.start) and before in model.ends
        self.at_start = goes_home or (transition.state == model.start and not model.ends)
        if goes_home:
            return
        if self.step:
            if len(self.step.transitions) < _MAX_TRANSITIONS:
                self.step.transitions.append(transition)
        elif self.operating:
            judge.causes.append(_went_on(transition))
            judge.cross(transition.stimulus, transition.state)
        elif (
            before in [*map(model.shown, model.use_ends)]
            and not self.at_start
            and self._ended_whole()
        ):
            self.blame(_went_on(transition))

    def _ended_whole(self) -> bool:
        return bool(self.judge.use and self.judge.use.ending is Ending.WHOLE)


def _judge(step: Step, judge: StepJudge) -> None:
    use, state = judge.use, judge.state
    assert use
    assert state is not None
    use.carried = ClassStep(state, step.stimulus, step.data_class) if step.data_class else None
    use.carried_entered = False
    # After a gap, the first transition that arrived may not be the answer.
    if step.transitions and not (step.spoiled and use.gap):
        reached = judge.model.resolved(state, step.stimulus, step.transitions[0].state)
        arc = Arc(state, step.stimulus, reached)
        judge.causes += _unasked(step)
        if step.spoiled and arc in judge.model.arc_index:
            judge.check_responses(arc, complete=False)
        else:
            went_on_to = step.transitions[-1].state if step.transitions[1:] else None
            judge.cross(step.stimulus, arc.target, went_on_to)
            if step.spoiled and use.ending is not Ending.FATAL:
                use.ending = Ending.CUT
            if not use.ending:
                use.carried = None  # a later failure is a step of its own
            return
    elif judge.causes:
        judge.check_unfinished_responses(step.stimulus)
    use.last = judge.site(step.stimulus)  # where any failure that is still on its way belongs
    use.ending = Ending.CUT
    judge.fail_in_state()


def _unasked(step: Step) -> list[Cause]:
    first, *others = step.transitions
    causes = [_went_on(other) for other in others[:3]]
    if first.stimulus != step.stimulus:
        causes.append(Cause("wrong state", f"took {step.stimulus} for {first.stimulus}"))
    return causes


def _went_on(transition: events.Transition) -> Cause:
    return Cause("wrong state", f"went on, unasked, to {transition.state} on {transition.stimulus}")
