"""Keeps the books: judges each step against the model, and enters steps, failures and uses.

A step fails once, however many causes strike it. Each failure that the device reports is counted;
all that the bench finds on the same step is taken as one failure, or as a sign of the reported one.
"""

import copy
from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from holter.evidence.evidence import Evidence, Failure, Group, Origin
from holter.evidence.tally import Ending, FailedStep, FailureGroup, Site, UseOutcome
from holter.link.events import Responded
from holter.model.usage import Arc, Expectation
from holter.severity import DEFAULT_SEVERITY, Severity

_STEPS_SHOWN = 12
_MAX_CAUSES = 100
_MAX_RESPONSES = 10_000


class Cause(NamedTuple):
    kind: str
    message: str
    severity: Severity = DEFAULT_SEVERITY
    fatal: bool = False
    reported: bool = False  # by the device itself


@dataclass
class Use:
    number: int | None = None
    from_start: bool = True
    ending: Ending | None = None
    worst: Severity | None = None
    gap: bool = False
    steps: deque[Arc | Site] = field(default_factory=lambda: deque(maxlen=_STEPS_SHOWN))


class Ledger:
    def __init__(self, evidence: Evidence, path: str) -> None:
        self.evidence = evidence
        self.model = evidence.model
        self.group = Group()
        self.state: str | None = None
        self.use: Use | None = None
        self.causes: list[Cause] = []  # of the step in progress
        self.responses: deque[Responded] = deque(maxlen=_MAX_RESPONSES)  # likewise
        self.new_failures: list[Failure] = []  # for the tracker to attach console text to
        self.operating_ms = 0
        self._ended_uses = 0
        self._path = path

    @property
    def ended_uses(self) -> int:
        """Count the uses that have come to their end, or to a fatal failure."""
        return self._ended_uses + bool(self.use and self.use.ending)

    def fork(self) -> "Ledger":
        """Return a copy whose open step and use can be closed without touching this one."""
        other = copy.copy(self)
        other.evidence = self.evidence.copy()
        other.use = self.use and replace(self.use, steps=self.use.steps.copy())
        other.causes, other.responses, other.new_failures = [*self.causes], deque(), []
        return other

    def credit(self, duration_ms: int, simulated: bool) -> None:
        tally = self.evidence.tallies[self.group]
        if simulated:
            tally.simulated_ms += duration_ms
        else:
            tally.real_ms += duration_ms
        self.operating_ms += duration_ms

    def begin_use(self, use: Use, origin: Origin) -> Use:
        self.group = self.group._replace(origin=origin)
        self.use = use
        return use

    def end_use(self) -> UseOutcome | None:
        use, self.use = self.use, None
        if use is None:
            return None
        whole = use.ending is Ending.FATAL or use.from_start
        outcome = UseOutcome(use.ending if use.ending and whole else Ending.CUT, use.worst, use.gap)
        self.evidence.tallies[self.group].uses[outcome] += 1
        self._ended_uses += bool(use.ending)
        return outcome

    def blame(self, cause: Cause, stimulus: str | None = None) -> None:
        """Hold a cause against the step in progress."""
        self.causes.append(cause)
        if len(self.causes) >= _MAX_CAUSES:
            self.fail_in_state(stimulus)

    def cross(self, stimulus: str, target: str, arrived_at: str | None = None) -> None:
        """Close the step in progress with a transition. The device may since have gone on."""
        assert self.state is not None
        assert self.use
        arc = Arc(self.state, stimulus, target)
        arrived_at = arrived_at or target
        allowed = arc in self.model.arc_index
        if not allowed:
            self.causes.append(self._wrong_state(arc))
        elif arc in self.model.details:
            self.causes += self._wrong_responses(arc)
        self.responses.clear()
        if self.causes:
            lost = arrived_at not in self.model.outcomes
            self._fail(Site(*arc) if allowed else self.site(stimulus), arrived_at, lost)
        else:
            self.evidence.tallies[self.group].passed_steps[arc] += 1
            self.use.steps.append(arc)
            self.state = arrived_at
        if self.state in self.model.use_ends:
            self.use.ending = Ending.WHOLE

    def fail_in_state(self, stimulus: str | None = None) -> None:
        """Enter the causes held, though no transition has come."""
        if not self.causes:
            return
        if self.use is None:
            self._count(Site())
        elif self.use.ending:
            self._fail_after_use(self.use)
        elif self.state is None:
            if self._count(Site()).fatal:
                self.use.ending = Ending.FATAL
        else:
            self._fail(self.site(stimulus), self.state)

    def site(self, stimulus: str | None) -> Site:
        assert self.state is not None
        arcs = self.model.outcomes[self.state].get(stimulus or "", ())
        return Site(self.state, stimulus, arcs[0].target if len(arcs) == 1 else None)

    def _fail(self, site: Site, resumed_at: str, fatal: bool = False) -> None:
        assert self.use
        if fatal:
            self.causes[-1] = self.causes[-1]._replace(fatal=True)
        whole = self._count(site)
        self.state = None if whole.fatal else resumed_at
        step = FailedStep(site, whole.severity, self.state)
        self.evidence.tallies[self.group].failed_steps[step] += 1
        self.use.steps.append(site)
        if whole.fatal:
            self.use.ending = Ending.FATAL

    def _fail_after_use(self, use: Use) -> None:
        """Charge a late failure to the use's last step, so that the use is not a pass."""
        last = use.steps[-1] if use.steps else Site()
        if isinstance(last, Site):
            self._count(last)
            return
        passed_steps = self.evidence.tallies[self.group].passed_steps
        passed_steps[last] -= 1
        if not passed_steps[last]:
            del passed_steps[last]
        use.steps.pop()
        self._fail(Site(*last), last.target)

    def _count(self, site: Site) -> Cause:
        """Count the causes held as failures at the site, and return them merged into one."""
        reported = [cause for cause in self.causes if cause.reported]
        found = [cause for cause in self.causes if not cause.reported]
        failures = [*reported[:-1], _merged([*reported[-1:], *found])]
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
        return whole

    def _keep(self, site: Site, cause: Cause) -> None:
        use = self.use or Use()
        failure = Failure(site, cause.kind, cause.severity, cause.fatal, cause.message, use.number)
        failure.group, failure.time_ms, failure.path = self.group, self.operating_ms, self._path
        failure.steps_before = tuple(map(str, use.steps))
        self.evidence.keep_failure(failure)
        self.new_failures.append(failure)

    def _wrong_state(self, arc: Arc) -> Cause:
        allowed = self.model.outcomes[arc.source].get(arc.stimulus)
        if not allowed:
            message = f"went to {arc.target} on {arc.stimulus}, which {arc.source} does not allow"
            return Cause("wrong state", message)
        targets = " or ".join(outcome.target for outcome in allowed)
        severity = max(self.model.details_of(outcome).severity for outcome in allowed)
        return Cause("wrong state", f"went to {arc.target}, not {targets}", severity)

    def _wrong_responses(self, arc: Arc) -> list[Cause]:
        details = self.model.details[arc]
        faults = (_unmet(expectation, self.responses) for expectation in details.expect)
        return [Cause("wrong response", fault, details.severity) for fault in faults if fault]


def _unmet(expectation: Expectation, responses: deque[Responded]) -> str | None:
    name, low, high = expectation
    values = [response.value for response in responses if response.name == name]
    if not values:
        return f"no response {name}"
    for value in values:
        if (low is not None and value < low) or (high is not None and value > high):
            return f"{name} was {value}, not {low if low == high else f'{low} to {high}'}"
    return None


def _merged(causes: list[Cause]) -> Cause:
    """Return one cause for all: named after the first of the worst, and fatal if any is."""
    worst = max(causes, key=lambda cause: cause.severity)
    message = "; ".join(dict.fromkeys(cause.message for cause in causes if cause.message))
    return worst._replace(message=message, fatal=any(cause.fatal for cause in causes))
