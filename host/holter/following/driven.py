"""Steps and uses of a device that the harness drives.

A step is all that happens between a stimulus and the harness's word that it is over. A use lasts
until the device is back at its start, so that a failure on the way there is charged to it.
"""

from dataclasses import dataclass, field, replace

from holter.evidence.evidence import Origin
from holter.evidence.listener import UseName
from holter.evidence.tally import ClassStep, Ending, Site
from holter.following.ledger import Cause, Ledger, Use
from holter.link import events
from holter.model.usage import Arc
from holter.recording import entries

_MAX_TRANSITIONS = 100  # kept of one step


@dataclass
class Step:
    stimulus: str
    transitions: list[events.Transition] = field(default_factory=list)
    fatal: bool = False
    spoiled: bool = False  # by the link or the bench: it cannot pass
    data_class: str | None = None


class DrivenWalk:
    needs_host = True

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.step: Step | None = None
        self.handled: events.Handled | None = None  # the latest
        self.at_start = False
        self._reported_state: str | None = None  # by a transition, since the start
        self.settled_uses = 0  # they are numbered from 1, and the next is run until it settles

    @property
    def operating(self) -> bool:
        use, step = self.ledger.use, self.step
        return bool(use and not use.ending and not (step and (step.fatal or step.spoiled)))

    def take(self, happening: events.Event | entries.Entry) -> None:
        ledger = self.ledger
        match happening:
            case entries.Stimulated() if self.operating:
                self.step = Step(happening.stimulus, data_class=happening.data_class)
            case events.Transition():
                self._transition(happening)
            case events.Handled():
                self.handled = happening
            case entries.StepEnded() if self.step:
                _judge(self.step, ledger)
                self.step = None
            case events.Started():
                self.at_start, self._reported_state = True, None
            case events.Attached():
                self.handled = self._reported_state = None
            case entries.UseBegan(number, origin):
                self.cut(ledger)
                ledger.begin_use(Use(UseName(number)), Origin(origin))
                ledger.state = ledger.model.start
                ledger.responses.clear()
            case entries.UseEnded() if not self.step:
                self._end_use()
            case entries.UseEnded():
                self.cut(ledger)
            case entries.Opened(oracle=oracle):
                self.cut(ledger)
                if oracle is not None:
                    ledger.group = ledger.group._replace(oracle=oracle)

    def blame(self, cause: Cause) -> None:
        self.at_start &= not cause.fatal
        self.ledger.causes.append(cause)
        if self.step:
            self.step.fatal |= cause.fatal
        else:
            self.ledger.fail_in_state()

    def lose_track(self, gap: bool) -> None:
        self.at_start = False
        use = self.ledger.use
        if use:
            use.gap |= gap
        if self.step:
            self.step.spoiled = True
        elif use and not use.ending:
            use.ending, use.last = Ending.CUT, Site(None if gap else self.ledger.state)

    def cut(self, ledger: Ledger) -> None:
        if self.step and ledger.use:
            _judge(replace(self.step, spoiled=True), ledger)
        if ledger.use and not (ledger.use.worst is not None or ledger.use.gap):
            ledger.use.ending = Ending.CUT  # it will be run again
        if ledger is not self.ledger:
            ledger.end_use()
            return
        self.lose_track(gap=False)
        self.step = None
        self._end_use()

    def _end_use(self) -> None:
        use = self.ledger.use
        if use and use.outcome.settled and isinstance(use.name.label, int):
            self.settled_uses = use.name.label
        self.ledger.doubt_time()
        self.ledger.end_use()

    def _transition(self, transition: events.Transition) -> None:
        ledger, model = self.ledger, self.ledger.model
        ledger.confirm_time()
        before, self._reported_state = self._reported_state, transition.state
        goes_home = transition.state == model.start and before in model.ends
        self.at_start = goes_home or (transition.state == model.start and not model.ends)
        if goes_home:
            return
        if self.step:
            if len(self.step.transitions) < _MAX_TRANSITIONS:
                self.step.transitions.append(transition)
        elif self.operating:
            ledger.causes.append(_went_on(transition))
            ledger.cross(transition.stimulus, transition.state)
        elif before in model.use_ends and not self.at_start and self._ended_whole():
            self.blame(_went_on(transition))

    def _ended_whole(self) -> bool:
        return bool(self.ledger.use and self.ledger.use.ending is Ending.WHOLE)


def _judge(step: Step, ledger: Ledger) -> None:
    use, state = ledger.use, ledger.state
    assert use
    assert state is not None
    use.carried = ClassStep(state, step.stimulus, step.data_class) if step.data_class else None
    use.carried_entered = False
    # After a gap, the first transition that arrived may not be the answer.
    if step.transitions and not (step.spoiled and use.gap):
        arc = Arc(state, step.stimulus, step.transitions[0].state)
        ledger.causes += _unasked(step)
        if step.spoiled and arc in ledger.model.arc_index:
            ledger.check_responses(arc, complete=False)
        else:
            ledger.cross(step.stimulus, arc.target, step.transitions[-1].state)
            if step.spoiled and use.ending is not Ending.FATAL:
                use.ending = Ending.CUT
            if not use.ending:
                use.carried = None  # a later failure is a step of its own
            return
    elif ledger.causes:
        ledger.check_unfinished_responses(step.stimulus)
    use.last = ledger.site(step.stimulus)  # where any failure that is still on its way belongs
    use.ending = Ending.CUT
    ledger.fail_in_state()


def _unasked(step: Step) -> list[Cause]:
    first, *others = step.transitions
    causes = [_went_on(other) for other in others[:3]]
    if first.stimulus != step.stimulus:
        causes.append(Cause("wrong state", f"took {step.stimulus} for {first.stimulus}"))
    return causes


def _went_on(transition: events.Transition) -> Cause:
    return Cause("wrong state", f"went on, unasked, to {transition.state} on {transition.stimulus}")
