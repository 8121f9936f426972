"""Steps and uses of a device that the harness drives.

A step is all that happens between a stimulus and the harness's word that it is over. A use lasts
until the device is back at its start, so that a failure on the way there is charged to it.
"""

from dataclasses import dataclass, field

from holter.evidence import entries
from holter.evidence.evidence import Origin
from holter.evidence.ledger import Cause, Ledger, Use
from holter.evidence.tally import Ending
from holter.link import events
from holter.model.usage import Arc

_MAX_TRANSITIONS = 100  # kept of one step


@dataclass
class Step:
    stimulus: str
    transitions: list[events.Transition] = field(default_factory=list)
    fatal: bool = False
    spoiled: bool = False  # by the link or the bench: it cannot pass


class DrivenWalk:
    needs_host = True

    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self.step: Step | None = None
        self.handled: events.Handled | None = None  # the latest
        self.at_start = False
        self.settled_uses = 0  # they are numbered from 1, and the next is run until it settles

    @property
    def operating(self) -> bool:
        return bool(self.ledger.use and not self.ledger.use.ending)

    def take(self, happening: events.Event | entries.Entry) -> None:
        ledger = self.ledger
        match happening:
            case entries.Stimulated() if self.operating:
                self.step = Step(happening.stimulus)
                ledger.responses.clear()
            case events.Transition():
                self.at_start = happening.state == ledger.model.start and not ledger.model.ends
                if self.step and len(self.step.transitions) < _MAX_TRANSITIONS:
                    self.step.transitions.append(happening)
            case events.Handled():
                self.handled = happening
            case entries.StepEnded() if self.step:
                _judge(self.step, ledger)
                self.step = None
            case events.Started():
                self.at_start = True
            case events.Attached():
                self.handled = None
            case entries.UseBegan(number, origin):
                self.cut(ledger)
                ledger.begin_use(Use(number), Origin(origin))
                ledger.state = ledger.model.start
            case entries.UseEnded():
                self._end_use()
            case entries.Opened():
                self.cut(ledger)

    def blame(self, cause: Cause) -> None:
        self.at_start &= not cause.fatal
        self.ledger.blame(cause, self.step.stimulus if self.step else None)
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
            use.ending = Ending.CUT

    def cut(self, ledger: Ledger) -> None:
        if self.step and ledger.use:
            _judge(Step(self.step.stimulus, self.step.transitions, spoiled=True), ledger)
        if ledger.use and not (ledger.use.worst is not None or ledger.use.gap):
            ledger.use.ending = Ending.CUT  # it will be run again
        if ledger is not self.ledger:
            ledger.end_use()
            return
        self.lose_track(gap=False)
        self.step = None
        self._end_use()

    def _end_use(self) -> None:
        use, outcome = self.ledger.use, self.ledger.end_use()
        if use and outcome and (outcome.passed or outcome.failed or outcome.gap):
            self.settled_uses = use.number or 0


def _judge(step: Step, ledger: Ledger) -> None:
    use = ledger.use
    assert use
    if use.ending or ledger.state is None:  # a storm of failures has ended it already
        ledger.fail_in_state()
        return
    site = ledger.site(step.stimulus)
    if step.transitions and not (step.spoiled and (use.gap or _is_allowed(step, ledger))):
        ledger.causes += _unasked(step)
        ledger.cross(step.stimulus, step.transitions[0].state, step.transitions[-1].state)
        if not step.spoiled:
            return
    elif ledger.causes:
        ledger.fail_in_state(step.stimulus)
    else:
        use.steps.append(site)  # where any failure that is still on its way belongs
    if use.ending is not Ending.FATAL:
        use.ending = Ending.CUT


def _is_allowed(step: Step, ledger: Ledger) -> bool:
    arc = Arc(ledger.state or "", step.stimulus, step.transitions[0].state)
    return arc in ledger.model.arc_index and not _unasked(step)


def _unasked(step: Step) -> list[Cause]:
    first, *others = step.transitions
    messages = [f"went on, unasked, to {other.state} on {other.stimulus}" for other in others[:3]]
    if first.stimulus != step.stimulus:
        messages.append(f"took {step.stimulus} for {first.stimulus}")
    return [Cause("wrong state", message) for message in messages]
