"""The one judge. It checks each step against the model, and enters steps, failures and uses.

Recordings, step tables and exports all come through here, and are held to the same rules:

- A step fails once, however many causes strike it.
- A crash is at least as severe as the worst outcome of the stimulus on which it happened.
- A failure that comes after its use has ended is charged to the use's last step.
- Operating time is confirmed by the next transition. If a reset, a fatal failure or the end of
  observation comes first, nothing shows that the application lived through that time.

A judge follows one use at a time. Uses that are interleaved each have a judge of their own, and
share the evidence.
"""

import copy
from collections import Counter
from collections.abc import Sequence
from typing import TypeVar

from holter.core.arrays import Integers
from holter.core.severity import Severity
from holter.evidence.events import UNDECLARED, Transition
from holter.evidence.evidence import Evidence, Failure, Group, Origin
from holter.evidence.listener import Listener
from holter.evidence.tally import Ending, FailedStep, FailureGroup, LaterStep, Site, written_site
from holter.judge.causes import Cause, distinct, merged, stops_program
from holter.judge.passed_uses import PassedUses, enter_passed_steps, enter_passed_uses
from holter.judge.responses import Responses
from holter.judge.state_timer import StateTimer
from holter.judge.use import STEPS_SHOWN, Use
from holter.model.usage import Arc

_Key = TypeVar("_Key")


class StepJudge:
    """Judges the steps of one device, and keeps the evidence up to date."""

    def __init__(self, evidence: Evidence, path: str, sees_responses: bool = True) -> None:
        self.evidence = evidence
        self.model = evidence.model
        self.group = Group()
        self.state: str | None = None
        self.possible_states: tuple[str, ...] = ()  # if only the values of variables are in doubt
        self.use: Use | None = None
        self.causes: list[Cause] = []  # of the step in progress
        self.responses = Responses()  # likewise
        self.timer = StateTimer(evidence.model)
        self.new_failures: list[Failure] = []  # for the tracker to attach console text to
        self.operating_ms: float | None = 0  # None for a table with no times
        self.listener: Listener | None = None  # a fork tells it too, so fork only at the end
        self._settled_uses = 0
        self.path = path
        self.sees_responses = sees_responses
        self._use_token = object()  # names the open use to the listener, in a fork too
        self._quiet_ms: float = 0  # operating time since the latest transition
        self._boot_began: tuple[float, int] | None = None  # in operating time and settled uses

    @property
    def settled_uses(self) -> int:
        use = self.use
        return self._settled_uses + bool(use and use.ending and use.outcome.settled)

    def fork(self) -> "StepJudge":
        """Return a copy whose open step and use can be closed without touching this one."""
        other = copy.copy(self)
        other.evidence = self.evidence.copy()
        other.use = self.use and self.use.copy()
        other.causes, other.new_failures = [*self.causes], []
        other.timer = copy.copy(self.timer)
        other.responses = self.responses.for_judging()
        return other

    def credit(self, duration_ms: float, simulated: bool) -> None:
        self.evidence.tallies[self.group].credit(duration_ms, simulated)
        self.operating_ms = (self.operating_ms or 0) + duration_ms
        self._quiet_ms += duration_ms
        if use := self.use:
            use.elapsed_ms += duration_ms
            if use.ending:
                use.idle_at_end_ms += duration_ms
        if self.listener:
            self.listener.credited(self.group, duration_ms, simulated)

    def confirm_time(self) -> None:
        """A transition shows that the application has lived until now."""
        spans = self.evidence.spans
        if self._quiet_ms > spans.longest_quiet_ms:
            spans.longest_quiet_ms = self._quiet_ms
        self._quiet_ms = 0

    def doubt_time(self) -> None:
        """No transition is going to confirm the time since the latest one."""
        if self._quiet_ms:
            self.evidence.tallies[self.group].unconfirmed_ms += self._quiet_ms
            self.confirm_time()

    def mark_boot(self) -> None:
        """One boot of the device ends here, and another may begin."""
        self.doubt_time()
        spans, now_ms, uses = self.evidence.spans, self.operating_ms or 0, self.settled_uses
        if self._boot_began:
            began_ms, uses_before = self._boot_began
            spans.longest_boot_ms = max(spans.longest_boot_ms, now_ms - began_ms)
            spans.longest_boot_uses = max(spans.longest_boot_uses, uses - uses_before)
        self._boot_began = (now_ms, uses)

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
            if outcome.ending in (Ending.WHOLE, Ending.FATAL) and self.operating_ms is not None:
                self.evidence.spans.finished_uses += 1
                self.evidence.spans.finished_uses_ms += use.elapsed_ms - use.idle_at_end_ms
            if self.listener:
                self.listener.ended(self._use_token, self.group, outcome, use.name)

    def arc_of(self, stimulus: str, reported: str) -> Arc:
        """Return the step that a transition makes from the present state. It may be no arc."""
        assert self.state is not None
        return Arc(self.state, stimulus, self.model.resolved(self.state, stimulus, reported))

    def check_time(self, transition: Transition, stimulus_ms: int, recorded: bool = True) -> None:
        """Check when the step in progress and its responses came, and start the next clock.

        `recorded` is False for a step on which the device made no transition.
        """
        if not self.model.has_times:
            return
        arc = self.arc_of(transition.stimulus, transition.state)
        details = self.model.details_of(arc)
        self.causes += self.timer.cross(arc, transition.time_ms)
        if details.silent and recorded:
            message = "recorded a transition, though the model has it ignore the stimulus"
            self.causes.append(Cause("wrong state", message, details.severity))
        for expectation in details.expect:
            if fault := self.responses.too_late(expectation, stimulus_ms):
                self.causes.append(Cause("wrong response", fault, details.severity))

    def response_due_ms(self, transition: Transition, stimulus_ms: int) -> int | None:
        """Return until when a response of this step that has not come may still come in time."""
        if not self.model.has_times:
            return None
        expected = self.model.details_of(self.arc_of(transition.stimulus, transition.state)).expect
        missing = (each for each in expected if not self.responses.has(each.response))
        limits = [each.within_ms for each in missing if each.within_ms is not None]
        return stimulus_ms + max(limits) if limits else None

    def cross(self, stimulus: str, target: str, arrived_at: str | None = None) -> None:
        """Close the step in progress with a transition. The device may since have gone on."""
        assert self.use
        arc = self.arc_of(stimulus, target)
        arrived_at = arrived_at or arc.target
        allowed = arc in self.model.arc_index
        if not allowed:
            self.causes.append(self.wrong_state(arc))
        if self.sees_responses:
            self.check_responses(arc, complete=not any(map(stops_program, self.causes)))
            self.responses.clear()
        if self.causes:
            site = Site(*arc) if allowed else self.site(stimulus)
            self.fail_step(site, arrived_at if arrived_at in self.model.outcomes else None)
        else:
            self.evidence.tallies[self.group].passed_steps[arc] += 1
            self.state = arrived_at
            self._enter_step(self.use, arc, self.use.worst)
            self._enter_class(self.use, None)
        if self.state in self.model.use_ends:
            self.use.ending = Ending.WHOLE

    def pass_steps(self, arcs: Integers, duration_ms: int, simulated: bool) -> None:
        """Enter steps of the open use that plainly passed, and credit their time."""
        self.credit(duration_ms, simulated)
        enter_passed_steps(self.evidence, self.group, arcs)
        self.follow_steps(arcs)

    def follow_steps(self, arcs: Integers) -> None:
        """Take the open use over steps that plainly passed. The caller enters them."""
        use, model_arcs = self.use, self.model.arcs
        assert use
        latest = [model_arcs[index] for index in arcs[-STEPS_SHOWN:].tolist()]
        use.steps += latest
        use.step_count += len(arcs)
        use.last, use.worst_before_last, self.state = latest[-1], use.worst, latest[-1].target
        if self.state in self.model.use_ends:
            use.ending = Ending.WHOLE
        if self.listener:
            for index in arcs.tolist():
                self.listener.stepped(self._use_token, self.group, model_arcs[index])

    def pass_uses(self, uses: PassedUses, simulated: bool) -> None:
        """Enter whole uses that plainly passed, with no use open."""
        enter_passed_uses(self.evidence, self.group, uses, simulated)
        self._settled_uses += len(uses.first_steps)
        self.operating_ms = (self.operating_ms or 0) + uses.credited_ms.sum().item()

    def confirm_passed_time(self, longest_quiet_ms: int) -> None:
        """Transitions that were entered at once came at most this far apart."""
        self._quiet_ms = longest_quiet_ms
        self.confirm_time()

    def check_responses(self, arc: Arc, complete: bool) -> None:
        details = self.model.details_of(arc)
        for expectation in details.expect:
            if fault := self.responses.unmet(expectation, complete):
                self.causes.append(Cause("wrong response", fault, details.severity))

    def check_unfinished_responses(self, stimulus: str) -> None:
        """With no transition to name the outcome, responses are wrong only if wrong for all."""
        assert self.state is not None
        self.check_responses_of_any(self.model.outcomes[self.state].get(stimulus, ()), False)

    def check_responses_of_any(self, arcs: Sequence[Arc], complete: bool) -> None:
        expected = [self.model.details_of(arc).expect for arc in arcs]
        if arcs and all(any(self.responses.unmet(e, complete) for e in of) for of in expected):
            mildest = min(arcs, key=lambda arc: self.model.details_of(arc).severity)
            self.check_responses(mildest, complete)

    def fail_in_state(self) -> None:
        """Enter the causes held, though no transition has come."""
        if not self.causes:
            return
        if self.use is None:
            self.count_failures(Site())
        elif self.use.ending:
            self._fail_after_use(self.use)
        elif self.state is None:
            self.count_failures(Site())
        else:
            self.fail_step(Site(self.state), self.state)

    def site(self, stimulus: str) -> Site:
        assert self.state is not None
        arcs = self.model.outcomes[self.state].get(stimulus, ())
        return Site(self.state, stimulus, arcs[0].target if len(arcs) == 1 else None)

    def fail_step(self, site: Site, resumed_at: str | None, floor: Severity | None = None) -> None:
        """Enter a failed step. With nowhere to resume, it is fatal.

        `floor` is given if the use's last step is being entered again, and is its severity so far.
        """
        assert self.use
        if resumed_at is None and self.use.ending is not Ending.FATAL:
            self.causes[-1] = self.causes[-1]._replace(fatal=True)
        worst_before = self.use.worst if floor is None else self.use.worst_before_last
        whole = self.count_failures(site)
        self.state = None if whole.fatal else resumed_at
        step = FailedStep(site, max(whole.severity, floor or Severity.MINOR), self.state)
        self.evidence.tallies[self.group].failed_steps[step] += 1
        self._enter_step(self.use, step, worst_before)
        self._enter_class(self.use, step.severity)

    def _enter_step(self, use: Use, step: Arc | FailedStep, worst_before: Severity | None) -> None:
        use.steps.append(step.site if isinstance(step, FailedStep) else step)
        use.step_count += 1
        use.last, use.worst_before_last = step, worst_before
        if worst_before is not None:
            self.evidence.tallies[self.group].later_steps[LaterStep(step, worst_before)] += 1
        if self.listener:
            self.listener.stepped(self._use_token, self.group, step)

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
            self.listener.carried(self._use_token, use.carried.data_class)

    def _fail_after_use(self, use: Use) -> None:
        """Charge a late failure to the use's last step, which is entered again."""
        tally, last = self.evidence.tallies[self.group], use.last
        if not isinstance(last, Site):
            self._withdraw_step(use, last)
        if isinstance(last, Arc):
            _take_one(tally.passed_steps, last)
            self.fail_step(Site(*last), last.target, floor=Severity.MINOR)
        elif isinstance(last, FailedStep):
            _take_one(tally.failed_steps, last)
            self.fail_step(last.site, last.resumed_at, floor=last.severity)
        elif last.source is None:
            self.count_failures(last)
        else:
            self.fail_step(last, last.source)

    def _withdraw_step(self, use: Use, step: Arc | FailedStep) -> None:
        use.steps.pop()
        use.step_count -= 1
        if use.worst_before_last is not None:
            later = LaterStep(step, use.worst_before_last)
            _take_one(self.evidence.tallies[self.group].later_steps, later)
        if self.listener:
            self.listener.withdrew_step(self._use_token)

    def count_failures(self, site: Site) -> Cause:
        """Count the causes held as failures at the site, and return them merged into one."""
        failures = distinct([self._raised(cause, site) for cause in self.causes])
        self.causes = []
        tally = self.evidence.tallies[self.group]
        for cause in failures:
            tally.failures[FailureGroup(site, cause.kind, cause.severity)] += 1
            if self.use is None:
                tally.failures_between_uses[cause.severity] += 1
            if not cause.timed:
                tally.untimed_failures[cause.severity] += 1
            self._keep(site, cause, self._enter_incident(cause))
        whole = merged(failures)
        if self.use:
            self.use.worst = max(whole.severity, self.use.worst or Severity.MINOR)
            if whole.fatal:
                self.use.ending, self.state, self.possible_states = Ending.FATAL, None, ()
        return whole

    def _enter_incident(self, cause: Cause) -> int | None:
        """Add the failure to its incident, and return that one's number within the use."""
        incidents, use = self.evidence.tallies[self.group].incidents, self.use
        if use is None:
            incidents[cause.severity] += 1
            return None
        use_ms = use.elapsed_ms if cause.use_ms is None else cause.use_ms
        number = cause.incident or use.incident_at(use_ms)
        if number in use.incidents:
            _take_one(incidents, use.incidents[number])
        use.incidents[number] = max(cause.severity, use.incidents.get(number, cause.severity))
        incidents[use.incidents[number]] += 1
        return number

    def _raised(self, cause: Cause, site: Site) -> Cause:
        """Return a crash with at least the severity of the stimulus's worst outcome."""
        if not cause.crash or site.source is None or site.stimulus is None:
            return cause
        arcs = self.model.outcomes[site.source].get(site.stimulus, ())
        severities = [self.model.details_of(arc).severity for arc in arcs]
        return cause._replace(severity=max([cause.severity, *severities]))

    def _keep(self, site: Site, cause: Cause, incident: int | None) -> None:
        use = self.use or Use()
        failure = Failure(site, cause.kind, cause.severity, cause.fatal, cause.message)
        failure.use, failure.incident = use.name.label, incident
        failure.group, failure.time_ms, failure.path = self.group, self.operating_ms, self.path
        failure.steps_before = tuple(str(written_site(self.model, step)) for step in use.steps)
        self.evidence.keep_failure(failure)
        self.new_failures.append(failure)
        if self.listener:
            self.listener.failed(self._use_token if self.use else None, failure, cause.timed)

    def wrong_state(self, arc: Arc) -> Cause:
        allowed = self.model.outcomes[arc.source].get(arc.stimulus)
        if not allowed:
            source = self.model.shown(arc.source)
            message = f"went to {arc.target} on {arc.stimulus}, which {source} does not allow"
            return Cause("wrong state", message)
        targets = " or ".join(self.model.shown(outcome.target) for outcome in allowed)
        severity = max(self.model.details_of(outcome).severity for outcome in allowed)
        hint = ": is that name misspelt in the firmware?" * (arc.target == UNDECLARED)
        return Cause("wrong state", f"went to {arc.target}, not {targets}{hint}", severity)


def _take_one(counter: Counter[_Key], key: _Key) -> None:
    counter[key] -= 1
    if not counter[key]:
        del counter[key]
