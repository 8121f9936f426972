"""One step of a driven use, and how it is judged once the harness says that it is over.

A step may begin with a wait, in which the device is left alone. A transition in that time is a
failure, unless it is one of the state's timers and comes within its range. Then the device has
rightly moved before the bench did, and the use is cut, to be run again.
"""

from dataclasses import dataclass, field

from holter.core.times import time_text
from holter.evidence.events import Handled, Transition
from holter.evidence.evidence import Origin
from holter.evidence.tally import ClassStep, Ending, Site
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge


@dataclass
class Step:
    """What is known of the step in progress."""

    stimulus: str  # empty for a rest
    data_class: str | None = None
    began_ms: int = 0  # the device's clock at its latest event before the wait, or the stimulus
    applied: bool = False  # the wait is over
    is_timed: bool = False  # the device makes it by itself
    may_be_silent: bool = False
    transitions: list[Transition] = field(default_factory=list)
    handled: Handled | None = None
    fatal: bool = False
    spoiled: bool = False  # by the link or the bench: it cannot pass
    data: tuple[int, ...] = ()
    wait_ms: int = 0

    @property
    def is_over(self) -> bool:
        """Whether there is no point in waiting for a transition any longer."""
        return bool(self.transitions) or self.fatal or self.spoiled


def answer_of(step: Step, judge: StepJudge) -> Transition | None:
    """Return the transition that answers the step's stimulus. A silent step has one made up."""
    if not step.applied or judge.state is None:
        return None
    if not step.transitions:
        ignored = step.may_be_silent and not (step.fatal or step.spoiled)
        time_ms = step.handled.time_ms if step.handled else judge.timer.now_ms
        return (
            Transition(time_ms, step.stimulus, judge.model.shown(judge.state)) if ignored else None
        )
    first = step.transitions[0]
    if not judge.timer.is_own_move(judge.model.shown(judge.state), first.stimulus):
        return first._replace(stimulus=step.stimulus)
    return first if step.is_timed or first.stimulus == step.stimulus else None


def stimulus_ms(step: Step, answer: Transition, simulated: bool) -> int:
    """Return when the device got the stimulus, as nearly as its own clock tells."""
    if step.handled is None:
        return answer.time_ms
    # A clock that the firmware steps stands still between stimuli, and runs fast in a handler.
    return step.began_ms if simulated else step.handled.time_ms - step.handled.took_ms


def judge_step(step: Step, judge: StepJudge, simulated: bool) -> None:
    use, state = judge.use, judge.state
    assert use
    assert state is not None
    if not step.stimulus:
        _judge_rest(step, judge, state)
        return
    answer = answer_of(step, judge)
    use.carried = ClassStep(state, step.stimulus, step.data_class) if step.data_class else None
    use.carried_entered = False
    if step.spoiled and use.gap:  # the first transition that arrived may not be the answer
        _break_off(step, judge)
    elif answer:
        _judge_answer(step, answer, judge, simulated)
    elif step.transitions:
        use.carried = None
        _judge_unasked(step, judge, state)
    else:
        _break_off(step, judge)
    if not use.ending:
        use.carried = None  # a later failure is a step of its own


def went_on(transition: Transition, detail: str = "") -> Cause:
    message = f"went on, unasked, to {transition.state} on {transition.stimulus}"
    return Cause("wrong state", message + detail)


def _judge_answer(step: Step, answer: Transition, judge: StepJudge, simulated: bool) -> None:
    judge.causes += [went_on(other) for other in step.transitions[1:4]]
    if step.transitions and (taken := step.transitions[0].stimulus) != answer.stimulus:
        judge.causes.append(Cause("wrong state", f"took {step.stimulus} for {taken}"))
    judge.check_time(answer, stimulus_ms(step, answer, simulated), bool(step.transitions))
    arc = judge.arc_of(answer.stimulus, answer.state)
    if step.spoiled and arc in judge.model.arc_index:
        judge.check_responses(arc, complete=False)
        _cut_use(judge, step.stimulus)
    else:
        _cross(step, answer, judge)


def _judge_unasked(step: Step, judge: StepJudge, state: str) -> None:
    """The device moved before it got the stimulus."""
    first = step.transitions[0]
    arc = judge.arc_of(first.stimulus, first.state)
    if not judge.timer.is_own_move(judge.model.shown(state), first.stimulus):
        alone = time_text(max(0, first.time_ms - step.began_ms))
        judge.causes.append(went_on(first, f", when it had been left alone for {alone}"))
    elif arc in judge.model.arc_index and not judge.timer.faults(arc, first.time_ms):
        _cut_use(judge, None)
        return
    judge.check_time(first, first.time_ms)
    _cross(step, first, judge)


def _judge_rest(step: Step, judge: StepJudge, state: str) -> None:
    assert judge.use
    rests = judge.evidence.rests
    if step.transitions or judge.causes:
        rests.failed[judge.model.shown(state)] += 1
        # The profile did not draw the rest, so this failure must not count towards rejecting.
        judge.doubt_time()
        judge.group = judge.group._replace(origin=Origin.CHOSEN)
    elif not step.spoiled:
        rests.held[judge.model.shown(state)] += 1
    if step.transitions and not judge.use.ending and not judge.use.gap:
        _judge_unasked(step, judge, state)
    elif step.spoiled and not judge.use.ending:
        _cut_use(judge, None)
    else:
        judge.causes += [went_on(each) for each in step.transitions[:1] if not judge.use.gap]
        judge.fail_in_state()
    judge.responses.forget_values()


def _cross(step: Step, first: Transition, judge: StepJudge) -> None:
    assert judge.use
    went_on_to = step.transitions[-1].state if step.transitions[1:] else None
    judge.cross(first.stimulus, first.state, went_on_to)
    if went_on_to:
        judge.timer.entered_ms = step.transitions[-1].time_ms
    if step.spoiled and judge.use.ending is not Ending.FATAL:
        judge.use.ending = Ending.CUT


def _break_off(step: Step, judge: StepJudge) -> None:
    if judge.causes and step.applied:
        judge.check_unfinished_responses(step.stimulus)
    _cut_use(judge, step.stimulus if step.applied else None)


def _cut_use(judge: StepJudge, stimulus: str | None) -> None:
    assert judge.use
    # This is where any failure belongs, whether it is held or still on its way.
    judge.use.last = judge.site(stimulus) if stimulus else Site(judge.state)
    judge.use.ending = Ending.CUT
    judge.fail_in_state()
