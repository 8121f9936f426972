"""Keeps the books: judges each step against the model, and enters steps, failures and uses.

A step fails once, however many causes strike it. Each failure that the device reports is counted;
all that the bench finds on the same step is taken as one failure, or as a sign of the reported one.
Each crash on the console is counted too, unless it can be the sign of a reported failure.
A crash is at least as severe as the worst outcome of the stimulus on which it happened.
"""

import copy
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

from holter.evidence.evidence import Evidence, Failure, Group, Origin
from holter.evidence.listener import Listener
from holter.evidence.tally import ClassStep, Ending, FailedStep, FailureGroup, Site, UseOutcome
from holter.following.responses import Responses
from holter.link.events import Event, Transition
from holter.model.usage import Arc
from holter.severity import DEFAULT_SEVERITY, Severity

_STEPS_SHOWN = 12
_THE_USE = object()  # to a listener: only one is open at a time
_NOWHERE = Site()
_Key = TypeVar("_Key")


class Cause(NamedTuple):
    kind: str
    message: str
    severity: Severity = DEFAULT_SEVERITY
    fatal: bool = False
    reported: bool = False  # by the device itself
    crash: bool = False  # an exception, a crash on the console, a hang, time-out, halt or reset
    printed: bool = False  # known from the console


@dataclass
class Use:
    number: int | None = None
    from_start: bool = True
    ending: Ending | None = None
    worst: Severity | None = None
    gap: bool = False
    steps: deque[Arc | Site] = field(default_factory=lambda: deque(maxlen=_STEPS_SHOWN))
    # Where a failure belongs once the use has ended: a step that passed, failed or was not judged.
    last: Arc | FailedStep | Site = _NOWHERE
    carried: ClassStep | None = None  # by the step being judged, or the one that ended the use
    carried_entered: bool = False

    @property
    def outcome(self) -> UseOutcome:
        whole = self.ending is Ending.FATAL or self.from_start
        ending = self.ending if self.ending and whole else Ending.CUT
        return UseOutcome(ending, self.worst, self.gap)


class Ledger:
    def __init__(self, evidence: Evidence, path: str) -> None:
        self.evidence = evidence
        self.model = evidence.model
        self.group = Group()
        self.state: str | None = None
        self.use: Use | None = None
        self.causes: list[Cause] = []  # of the step in progress
        self.responses = Responses()  # likewise
        self.new_failures: list[Failure] = []  # for the tracker to attach console text to
        self.operating_ms = 0
        self.listener: Listener | None = None  # a fork tells it too, so fork only at the end
        self._settled_uses = 0
        self._path = path

    @property
    def settled_uses(self) -> int:
        use = self.use
        return self._settled_uses + bool(use and use.ending and use.outcome.settled)

    def fork(self) -> "Ledger":
        """Return a copy whose open step and use can be closed without touching this one."""
        other = copy.copy(self)
        other.evidence = self.evidence.copy()
        other.use = self.use and replace(self.use, steps=self.use.steps.copy())
        other.causes, other.new_failures = [*self.causes], []
        other.responses = self.responses.for_judging()
        return other

    def credit(self, duration_ms: int, simulated: bool) -> None:
        tally = self.evidence.tallies[self.group]
        if simulated:
            tally.simulated_ms += duration_ms
        else:
            tally.real_ms += duration_ms
        self.operating_ms += duration_ms
        if self.listener:
            self.listener.credited(self.group, duration_ms, simulated)

    def begin_use(self, use: Use, origin: Origin) -> Use:
        if origin is not self.group.origin:
            self.group = self.group._replace(origin=origin)
        self.use = use
        return use

    def end_use(self) -> None:
        use, self.use = self.use, None
        if use:
            outcome = use.outcome
            self.evidence.count_use(self.group, outcome)
            self._settled_uses += outcome.settled
            if self.listener:
                self.listener.ended(_THE_USE, self.group, outcome)

    def cross(self, stimulus: str, target: str, arrived_at: str | None = None) -> None:
        """Close the step in progress with a transition. The device may since have gone on."""
        assert self.state is not None
        assert self.use
        arc = Arc(self.state, stimulus, target)
        arrived_at = arrived_at or target
        allowed = arc in self.model.arc_index
        if not allowed:
            self.causes.append(self._wrong_state(arc))
        self.check_responses(arc, complete=not any(map(_stops_program, self.causes)))
        self.responses.clear()
        if self.causes:
            site = Site(*arc) if allowed else self.site(stimulus)
            self._fail(site, arrived_at if arrived_at in self.model.outcomes else None)
        else:
            self.evidence.tallies[self.group].passed_steps[arc] += 1
            self.use.steps.append(arc)
            self.use.last, self.state = arc, arrived_at
            if self.listener:
                self.listener.stepped(_THE_USE, self.group, arc)
            self._enter_class(self.use, None)
        if self.state in self.model.use_ends:
            self.use.ending = Ending.WHOLE

    def cross_plainly(self, events: Sequence[Event], start: int, since_ms: int) -> int:
        """The short cut for a busy link. Cross transitions for as long as each passes, in time's
        order, with nothing to check and no use to enter. Return the index of the next event."""
        use, state = self.use, self.state
        if not use or use.ending or not state or self.causes or self.listener or use.carried:
            return start
        plain_arcs, arcs = self._plain_arcs, []
        for index in range(start, len(events)):
            event = events[index]
            if type(event) is not Transition:
                break
            time_ms, stimulus, target = event
            arc = plain_arcs.get((state, stimulus, target))
            if arc is None or time_ms < since_ms:
                break
            arcs.append(arc)
            state, since_ms = target, time_ms
        if arcs:
            self.evidence.tallies[self.group].passed_steps.update(arcs)
            use.steps += arcs
            use.last, self.state = arcs[-1], state
            if state in self.model.ends:
                use.ending = Ending.WHOLE
        return start + len(arcs)

    @cached_property
    def _plain_arcs(self) -> dict[tuple[str, str, str], Arc]:
        model = self.model
        entering = model.use_ends - model.ends  # in an end state, the use stays open
        arcs = (arc for arc in model.arcs if arc.target not in entering)
        return {arc: arc for arc in arcs if not model.details_of(arc).expect}

    def check_responses(self, arc: Arc, complete: bool) -> None:
        details = self.model.details_of(arc)
        for expectation in details.expect:
            if fault := self.responses.unmet(expectation, complete):
                self.causes.append(Cause("wrong response", fault, details.severity))

    def check_unfinished_responses(self, stimulus: str) -> None:
        """With no transition to name the outcome, responses are wrong only if wrong for all."""
        assert self.state is not None
        arcs = self.model.outcomes[self.state].get(stimulus, ())
        expected = [self.model.details_of(arc).expect for arc in arcs]
        if arcs and all(any(self.responses.unmet(e, False) for e in each) for each in expected):
            mildest = min(arcs, key=lambda arc: self.model.details_of(arc).severity)
            self.check_responses(mildest, complete=False)

    def fail_in_state(self) -> None:
        """Enter the causes held, though no transition has come."""
        if not self.causes:
            return
        if self.use is None:
            self._count(Site())
        elif self.use.ending:
            self._fail_after_use(self.use)
        elif self.state is None:
            self._count(Site())
        else:
            self._fail(Site(self.state), self.state)

    def site(self, stimulus: str) -> Site:
        assert self.state is not None
        arcs = self.model.outcomes[self.state].get(stimulus, ())
        return Site(self.state, stimulus, arcs[0].target if len(arcs) == 1 else None)

    def _fail(self, site: Site, resumed_at: str | None, floor: Severity = Severity.MINOR) -> None:
        """Enter a failed step. With nowhere to resume, it is fatal."""
        assert self.use
        if resumed_at is None and self.use.ending is not Ending.FATAL:
            self.causes[-1] = self.causes[-1]._replace(fatal=True)
        whole = self._count(site)
        self.state = None if whole.fatal else resumed_at
        self.use.last = step = FailedStep(site, max(whole.severity, floor), self.state)
        self.evidence.tallies[self.group].failed_steps[step] += 1
        self.use.steps.append(site)
        if self.listener:
            self.listener.stepped(_THE_USE, self.group, step)
        self._enter_class(self.use, step.severity)

    def _enter_class(self, use: Use, worst: Severity | None) -> None:
        """Enter the step under its class of data, in place of any earlier entry for it."""
        if use.carried is None:
            return
        class_steps = self.evidence.tallies[self.group].class_steps
        if use.carried_entered:
            _take_one(class_steps, use.carried)
        use.carried, use.carried_entered = use.carried._replace(worst=worst), True
        class_steps[use.carried] += 1
        if self.listener:
            self.listener.carried(_THE_USE, use.carried.data_class)

    def _fail_after_use(self, use: Use) -> None:
        """Charge a late failure to the use's last step, which is entered again."""
        tally, last = self.evidence.tallies[self.group], use.last
        if self.listener and not isinstance(last, Site):
            self.listener.withdrew_step(_THE_USE)
        if isinstance(last, Arc):
            _take_one(tally.passed_steps, last)
            use.steps.pop()
            self._fail(Site(*last), last.target)
        elif isinstance(last, FailedStep):
            _take_one(tally.failed_steps, last)
            use.steps.pop()
            self._fail(last.site, last.resumed_at, floor=last.severity)
        elif last.source is None:
            self._count(last)
        else:
            self._fail(last, last.source)

    def _count(self, site: Site) -> Cause:
        """Count the causes held as failures at the site, and return them merged into one."""
        failures = _distinct([self._raised(cause, site) for cause in self.causes])
        self.causes = []
        tally = self.evidence.tallies[self.group]
        for cause in failures:
            tally.failures[FailureGroup(site, cause.kind, cause.severity)] += 1
            if self.use is None:
                tally.failures_between_uses[cause.severity] += 1
            self._keep(site, cause)
        whole = _merged(failures)
        if self.use:
            self.use.worst = max(whole.severity, self.use.worst or Severity.MINOR)
            if whole.fatal:
                self.use.ending, self.state = Ending.FATAL, None
        return whole

    def _raised(self, cause: Cause, site: Site) -> Cause:
        """Return a crash with at least the severity of the stimulus's worst outcome."""
        if not cause.crash or site.source is None or site.stimulus is None:
            return cause
        arcs = self.model.outcomes[site.source].get(site.stimulus, ())
        severities = [self.model.details_of(arc).severity for arc in arcs]
        return cause._replace(severity=max([cause.severity, *severities]))

    def _keep(self, site: Site, cause: Cause) -> None:
        use = self.use or Use()
        failure = Failure(site, cause.kind, cause.severity, cause.fatal, cause.message, use.number)
        failure.group, failure.time_ms, failure.path = self.group, self.operating_ms, self._path
        failure.steps_before = tuple(map(str, use.steps))
        self.evidence.keep_failure(failure)
        self.new_failures.append(failure)
        if self.listener:
            self.listener.failed(_THE_USE if self.use else None, failure)

    def _wrong_state(self, arc: Arc) -> Cause:
        allowed = self.model.outcomes[arc.source].get(arc.stimulus)
        if not allowed:
            message = f"went to {arc.target} on {arc.stimulus}, which {arc.source} does not allow"
            return Cause("wrong state", message)
        targets = " or ".join(outcome.target for outcome in allowed)
        severity = max(self.model.details_of(outcome).severity for outcome in allowed)
        return Cause("wrong state", f"went to {arc.target}, not {targets}", severity)


def _take_one(counter: Counter[_Key], key: _Key) -> None:
    counter[key] -= 1
    if not counter[key]:
        del counter[key]


def _stops_program(cause: Cause) -> bool:
    return cause.crash and cause.fatal


def _distinct(causes: list[Cause]) -> list[Cause]:
    """Return one cause for each failure among the causes of one step."""
    reported = [cause for cause in causes if cause.reported]
    printed = [cause for cause in causes if cause.printed]
    found = [cause for cause in causes if not (cause.reported or cause.printed)]
    signs = max(1, len(reported))
    others = sorted([*printed[-signs:], *found], key=_stops_program, reverse=True)
    return [*printed[:-signs], *reported[:-1], _merged([*reported[-1:], *others])]


def _merged(causes: list[Cause]) -> Cause:
    """Return one cause for all: named after the first of the worst, and fatal if any is."""
    worst = max(causes, key=lambda cause: cause.severity)
    message = "; ".join(dict.fromkeys(cause.message for cause in causes if cause.message))
    return worst._replace(message=message, fatal=any(cause.fatal for cause in causes))
