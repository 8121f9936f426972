"""Follows a device's life: its operating time, its boots and its failures.

Operating time is the time between events, by the device's own clock. None is credited across a gap
in the events, or across a reset.

The tracker says what failed, and asks `Resets` whether a reset or a halt is a failure. Its walk
says which step and use the failure belongs to.
"""

from collections.abc import Callable, Sequence

from holter.core.severity import DEFAULT_SEVERITY, Severity
from holter.evidence import entries, events
from holter.evidence.events import Description, Event
from holter.evidence.evidence import Evidence, Group
from holter.judge.before_run import BeforeRun
from holter.judge.causes import Cause
from holter.judge.console import ConsoleLog
from holter.judge.console_crashes import ConsoleCrashes
from holter.judge.excuses import Excuse
from holter.judge.explanation import Explanation
from holter.judge.heap_watch import HeapWatch
from holter.judge.look_ahead import LookAhead
from holter.judge.misuse import wrong_call
from holter.judge.power_loss import journal_warnings
from holter.judge.printed_states import PrintedStates
from holter.judge.resets import Resets
from holter.judge.walk import Walk

EXIT = "exit"  # the kind of failure of a device that is a program, and has ended

_MAX_MESSAGE_CHARS = 4000
_MAX_WARNINGS = 50
_MAX_UNKEPT = 1_000_000  # of a severity, in one segment of a journal
_BENCH_CRASHES = ("hang", "time-out", EXIT)
_TextMayBreak = entries.Opened | entries.Closed | entries.Trouble
_CrashesAreDue = (
    _TextMayBreak
    | entries.UseBegan
    | entries.Waiting
    | entries.Stimulated
    | entries.StepEnded
    | entries.UseEnded
)


class Tracker:
    """Passes a device's events to a walk, with the causes of its failures."""

    clock_is_stepped = False  # as the recording's header says

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self.judge = walk.judge
        self.tap: Callable[[Event | entries.Entry], None] = lambda _: None  # sees each, unjudged
        self.description: Description | None = None
        self.console = ConsoleLog()
        self.heap = HeapWatch(self.judge)
        self.crashes = ConsoleCrashes(self.judge, self.warn)
        self._printed = PrintedStates(self.judge, self.warn, walk.needs_host)
        self.before_run = BeforeRun(walk.needs_host)
        self._look_ahead = LookAhead(self.crashes)
        self.interrupted: events.Interrupted | None = None  # in this boot
        self.halted = False
        self._booting = False  # until the boot's first start or transition
        self._clock_ms: int | None = None  # None until time can be credited again
        self._resets = Resets(walk, self.console, self.before_run, self.warn)
        self._excuses = self._resets.excuses
        self._explanation = Explanation(self.judge)

    @property
    def excuse(self) -> Excuse | None:
        return self._excuses.latest

    @property
    def is_simulated(self) -> bool:
        return self.clock_is_stepped or bool(self.description and self.description.simulated)

    def take_events(self, batch: Sequence[Event], may_delay: bool = True) -> None:
        """Take events in their order. A driven device's crashes wait for the harness's word."""
        for event in batch if self._walk.needs_host else self._look_ahead.due(batch, may_delay):
            self.take_event(event)

    def is_settled_at(self, time_ms: int) -> bool:
        """Whether time is credited up to this moment, and no event or failure is waiting."""
        waiting = self.crashes.waiting or self._look_ahead.held or self.judge.causes
        return self._clock_ms == time_ms and self.before_run.is_over and not waiting

    def passed_plainly(self, until_ms: int, idled: bool) -> None:
        """Catch up with steps that were entered as arrays, and of which none failed."""
        self._clock_ms = self.judge.timer.now_ms = until_ms
        self._booting = False
        self._excuses.lapse()
        self.crashes.program_runs()
        self.console.move_on()
        if idled:
            self._take_idling()

    def take_event(self, event: Event) -> None:
        self.tap(event)
        match event:
            case _ if not self.before_run.is_over and self.before_run.takes(event):
                self._leave_uncounted(event)
                return
            case events.Transition():
                self._check_call(event)
                self._advance(event.time_ms)
                self._excuses.lapse()
                self._end_step(event)
                self.console.move_on()
            case events.StatePrinted():
                for each in self._printed.events(event, self._walk.unanswered):
                    self.take_event(each)
                return
            case events.Console():
                self.console.add(event.text)
                self._blame_printed(self.crashes.add(event.text))
            case events.Attached():
                self._attached(event)
            case events.Description():
                self._describe(event)
            case events.Gap():
                self._clock_ms = None
                self._walk.lose_track(gap=True)
            case events.Unkept():
                self._blame_unkept(event)
            case events.Interrupted():
                self.interrupted = event
                self.crashes.program_ended()
                self._clock_ms = None
                self._resets.stopped_by_ctrl_c()
            case _:
                self._advance(event.time_ms)
                self._take_other(event)
        self._walk.take(event)
        if self.judge.new_failures:
            self._attach_console()

    def _leave_uncounted(self, event: Event) -> None:
        self.before_run.put_warning_in(self.judge.evidence.warnings)
        if isinstance(event, events.Failed) and event.fatal:
            self._excuses.give(Excuse.FAILED)
            self._walk.lose_track(gap=False)

    def take_entry(self, entry: entries.Entry) -> None:
        if self._look_ahead.held:
            self.take_events((), may_delay=False)
        if self.crashes.waiting and isinstance(entry, _TextMayBreak):
            self.crashes.end_text()
        if self.crashes.waiting and self.description and isinstance(entry, _CrashesAreDue):
            self._blame_printed(self.crashes.take_all())
        self.tap(entry)
        self.before_run.take_entry(entry)
        self._resets.take_entry(entry)
        match entry:
            case entries.Found():
                self._take_finding(entry)
            case entries.Opened() | entries.Disconnected() if self._walk.needs_host:
                self._clock_ms = None
            case entries.Trouble():
                self._take_trouble(entry)
            case entries.Closed() | entries.Resetting():
                self._clock_ms = None
            case entries.Restarted(cause=None):
                self.console.move_on()
            case entries.Halted():
                self._halt()
        self._walk.take(entry)
        if self.judge.new_failures:
            self._attach_console()

    def _take_trouble(self, trouble: entries.Trouble) -> None:
        if trouble.gap:
            self.warn(f"The bench lost sight of the device: {trouble.message.rstrip('.')}.")
        self._walk.lose_track(trouble.gap)

    def _take_finding(self, found: entries.Found) -> None:
        kind, message, severity, fatal = found
        cause = Cause(kind, message, Severity(severity), fatal)
        # An oracle may use the bench's words for a finding with a severity of its own.
        by_bench = kind in _BENCH_CRASHES and fatal and severity == DEFAULT_SEVERITY
        if by_bench and kind == EXIT and self.excuse is Excuse.FAILED:
            self.console.add(f"{message}\n".encode())  # it is the end of that failure
        else:
            self._blame(self._as_crash(cause) if by_bench else cause)
        if by_bench and kind == EXIT:  # the bench starts it again, and its next end is a new one
            self._excuses.give(Excuse.STOPPED)

    def finish(self) -> None:
        """Judge all that was waiting for more text or events. Nothing may follow."""
        if self._look_ahead.held:
            self.take_events((), may_delay=False)
        self.crashes.end_text()
        if self.description:
            self._blame_printed(self.crashes.take_all())
        self._attach_console()

    def evidence(self) -> Evidence:
        """Return the evidence so far. A use in progress is cut, but a failure in it stands."""
        judge = self.judge.fork()
        if self.description:
            self.crashes.enter_in(judge)
        self._walk.cut(judge)
        judge.fail_in_state()
        judge.mark_boot()
        for failure in judge.new_failures:
            failure.console = self.console.recent()
        return judge.evidence

    def warn(self, warning: str) -> None:
        warnings = self.judge.evidence.warnings
        if warning not in warnings and len(warnings) < _MAX_WARNINGS:
            warnings.append(warning)

    def _check_call(self, event: events.Transition | events.Responded) -> None:
        if warning := wrong_call(event, self.description):
            self.warn(warning)

    def _take_other(self, event: events.TimedEvent) -> None:
        match event:
            case events.Responded():
                self._check_call(event)
            case events.HeapMeasured():
                self.heap.take(event.free_bytes)
            case events.FailurePrinted(_, pattern, line, severity):
                message, in_crash = line.strip()[:_MAX_MESSAGE_CHARS], self.crashes.waiting
                self._blame(Cause(f"line '{pattern}'", message, severity, reported=True))
                if not (in_crash or self._walk.needs_host or self.judge.group.wiring.prints_states):
                    self.judge.fail_in_state()  # no transition is going to end its step
            case events.Started():
                self._printed.state = self.judge.model.shown(self.judge.model.start)
                self._excuses.lapse()
                self._end_step(event)
            case events.Failed(_, code, severity, fatal, exception):
                kind = "exception" if exception else f"code {code}"
                self._explanation.expect(exception)
                when = "" if exception or self.before_run.use_has_begun else "before the first use"
                cause = Cause(kind, when, severity, fatal, reported=True)
                self._blame(self._as_crash(cause) if exception else cause)
            case events.Explained():
                self._explanation.add(event.text)
            case events.ResetAnnounced():
                self._excuses.give(Excuse.ANNOUNCED, event.time_ms)
            case events.Idled():
                self._take_idling()

    def _take_idling(self) -> None:
        self.crashes.caught_up()
        self._resets.boot_lives_on()

    def _advance(self, time_ms: int) -> None:
        """Credit the time since the latest event. An interrupt's may be a little out of order."""
        previous_ms, self.judge.timer.now_ms = self._clock_ms, time_ms
        if previous_ms is None or not previous_ms - 1000 < time_ms <= previous_ms:
            self._clock_ms = time_ms
        if previous_ms is not None and time_ms > previous_ms and self._walk.operating:
            self.judge.credit(time_ms - previous_ms, self.is_simulated)
        if self._excuses.latest:
            self._excuses.device_ran_until(time_ms)

    def _as_crash(self, cause: Cause) -> Cause:
        return cause._replace(severity=self.judge.model.crash_severity, crash=True)

    def _blame_unkept(self, event: events.Unkept) -> None:
        kind, severity, failures = event
        for _ in range(min(failures, _MAX_UNKEPT)):
            self._walk.blame(self._unkept(kind, severity))

    def _unkept(self, kind: str, severity: Severity) -> Cause:
        cause = Cause(kind, "the journal was full", severity, reported=True)
        if kind == "reset":
            return self._as_crash(cause)
        if severity is DEFAULT_SEVERITY:  # exceptions are among these
            return cause._replace(severity=max(severity, self.judge.model.crash_severity))
        return cause

    def _blame(self, cause: Cause) -> None:
        if cause.fatal:
            self._excuses.give(Excuse.FAILED)
        self.judge.causes += self.crashes.take_signs_of(cause)
        self._walk.blame(cause)

    def _blame_printed(self, causes: list[Cause]) -> None:
        for cause in causes:
            self._walk.blame(cause)

    def _end_step(self, event: events.Transition | events.Started) -> None:
        """Charge a monitored device's crashes. A driven one's wait for the harness's word."""
        booting, self._booting = self._booting, False
        self.crashes.program_runs()
        if self._walk.needs_host or not self.crashes.waiting:
            return
        self._blame_printed(self.crashes.take_placed())
        use, ahead = self.judge.use, self._look_ahead.ahead
        use_is_over = bool(use and use.ending)
        if isinstance(event, events.Started):
            step_follows = any(isinstance(later, events.Transition) for later in ahead)
            if use and not (booting or step_follows):
                self._blame_printed(self.crashes.take_for_step(ahead))
        elif use_is_over and event.state != self.judge.model.shown(self.judge.model.start):
            self.judge.causes += self.crashes.take_for_step(ahead)  # of the next use
        else:
            self._blame_printed(self.crashes.take_for_step(ahead))

    def _halt(self) -> None:
        self.halted = True
        self.crashes.program_ended()
        self._clock_ms = None
        if self.description and (cause := self._resets.judge_halt(self.crashes.waiting)):
            self._blame(self._as_crash(cause))

    def _attached(self, event: events.Attached) -> None:
        if event.first:
            self._walk.lose_track(gap=False)  # of a boot whose frames were stale, if any
            if not (event.description or self.description):
                self.crashes.forget()
        else:
            self._rebooted(event.description or Description(), event.unattended)
            if not self.crashes.journals:
                self._blame_printed(self.crashes.take_of_last_boot())
        self.crashes.attached()
        self._booting = True
        self._clock_ms = self.interrupted = None
        self._resets.begin_boot()
        self._explanation.expect(False)
        self._printed.state = None
        self.halted = False
        self.judge.mark_boot()
        self.judge.timer.entered_ms = None
        self.heap.begin_boot()
        self.console.mark_boot()
        if event.description:
            self._describe(event.description)
            reset_cause = event.description.reset_cause
            if event.first and (cause := self._resets.judge_first_boot(reset_cause)):
                self._walk.blame(self._as_crash(cause))

    def _rebooted(self, description: Description, unattended: bool) -> None:
        if cause := self._resets.judge_reset(description.reset_cause, unattended):
            self._blame(self._as_crash(cause))

    def _describe(self, description: Description) -> None:
        before, self.description = self.judge.group, description
        self.crashes.journals = description.journals
        for warning in journal_warnings(description):
            self.warn(warning)
        after = before._replace(device=description.device, build=description.build)
        if after != before:
            if before.build not in ("", after.build):
                self.warn(f"The build changed from {before.build} to {after.build} in mid-run.")
            if not self._names_build_in_time(before, after):
                self._walk.cut(self.judge)
            self.judge.doubt_time()
            self.judge.group = after

    def _names_build_in_time(self, before: Group, after: Group) -> bool:
        """A device that the bench resets as a use begins may print its build only then."""
        use = self.judge.use
        is_untouched = use is not None and not use.step_count and use.worst is None
        return self._walk.needs_host and is_untouched and before == after._replace(build="")

    def _attach_console(self) -> None:
        for failure in self.judge.new_failures:
            self.console.attach(failure)
        self.judge.new_failures.clear()
