"""Turns what an evidence builder sees and decides into the marks of each use.

- Nothing is judged here. Events come from the tracker. Steps, failures and the ends of uses come
  from the judge, and a window is the model's limit laid at the time from which the judge counted.
- A driven use has the harness's number. Monitored uses are numbered from 1, in order.
- Console text has no time of its own, so it stands at the latest time that the device gave.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

from holter.core.times import time_text
from holter.evidence import entries, events
from holter.evidence.evidence import Failure, Group
from holter.evidence.listener import UseName
from holter.evidence.tally import FailedStep, Site, UseOutcome, written_site
from holter.evidence.timeline import Kind, Mark, still_holding
from holter.judge.console import ECHOED_COMMAND
from holter.judge.driven import DrivenWalk
from holter.judge.driven_step import stimulus_ms
from holter.judge.state_timer import EARLY, LATE
from holter.model.usage import Arc
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.timeline_draft import Draft, DraftMark
from holter.sources.text.source import TextSource

_MAX_LINE_BYTES = 500
_MAX_REPORTS = 100  # of failures that the judge has yet to enter
_LOOK_BACK = 100  # marks, for those of the latest step


class Selection(Protocol):
    """Says which failures are to be shown, and is handed each use as it ends."""

    def wants(self, failure: Failure) -> bool: ...

    def take(self, use: int, outcome: UseOutcome, draft: Draft) -> None: ...


class TimelineBuilder:
    """A listener to the judge, which also sees each event and entry just before the judge does."""

    def __init__(
        self, builder: EvidenceBuilder, selection: Selection, count: Callable[[], None]
    ) -> None:
        self._tracker, self._judge = builder.tracker, builder.tracker.judge
        self._driven = builder.walk if isinstance(builder.walk, DrivenWalk) else None
        self._has_only_probe_clock = isinstance(builder.source, TextSource)
        self._selection, self._count = selection, count
        self._tracker.tap, self._judge.listener = self._see, self
        self._draft = Draft()
        self._uses = 0
        self._latest: events.Event | entries.Entry | None = None
        self._now_ms: float = 0
        self._boot_ms: float | None = 0  # the device's zero; None until a new boot gives a time
        self._timer: tuple[str | None, int | None] = (None, None)  # state and entry, before a step
        self._stimulus: DraftMark | None = None  # of the driven step in progress
        self._unanswered_ms: float | None = None  # when the probe began it
        self._state_ms: float = 0
        self._unjudged: deque[Mark] = deque(maxlen=2)  # the stimuli of monitored transitions
        self._leading: list[Mark] = []  # monitored responses since the latest step
        self._reports: deque[tuple[str, float]] = deque(maxlen=_MAX_REPORTS)
        self._line: tuple[Mark, bytes] | None = None  # of the console, until it is whole
        self._has_failed_timer = False

    def _see(self, happening: events.Event | entries.Entry) -> None:
        self._count()
        if isinstance(self._latest, entries.UseBegan):  # by now the use before it has been ended
            self._begin_driven_use()
        self._latest = happening
        self._timer = (self._judge.state, self._judge.timer.entered_ms)
        if isinstance(happening, events.TimedEvent):
            if self._boot_ms is None:
                self._boot_ms = self._now_ms - happening.time_ms
            self._now_ms = self._time_ms(happening.time_ms)
            if not (self._draft.marks or isinstance(happening, events.Started)):
                self._add(Kind.NOTE, "watching begins")  # times count from the first mark
            self._see_timed(happening)
        elif isinstance(happening, events.Event):
            self._see_untimed(happening)
        else:
            self._see_entry(happening)

    def _time_ms(self, device_ms: int) -> float:
        return device_ms + (self._boot_ms or 0)

    def _add(self, kind: Kind, name: str, detail: str = "", value: float = 0) -> DraftMark:
        mark = DraftMark(self._now_ms, kind, name, detail, value)
        self._draft.add(mark)
        return mark

    def _enter(self, state: str, time_ms: float) -> None:
        self._add(Kind.STATE, state).time_ms = self._state_ms = time_ms

    def _begin_driven_use(self) -> None:
        levels = [mark for mark in still_holding(self._draft.marks) if mark.kind is Kind.LEVEL]
        self._draft, self._stimulus, self._line = Draft(), None, None
        self._enter(self._judge.model.shown(self._judge.model.start), self._now_ms)
        for level in levels:
            self._add(Kind.LEVEL, level.name, value=level.value)

    def _see_timed(self, event: events.TimedEvent) -> None:
        match event:
            case events.Started():
                self._enter(self._judge.model.shown(self._judge.model.start), self._now_ms)
            case events.Transition(_, stimulus, state):
                self._line_up_probe()
                if not self._driven:
                    self._unjudged.append(self._add(Kind.STIMULUS, stimulus))
                self._enter(state, self._now_ms)
            case events.Responded(_, name, value) if name not in self._judge.responses.measured:
                self._line_up_probe()
                mark = self._add(Kind.RESPONSE, name, value=value)
                if not self._driven:
                    self._leading = [*self._leading[-_LOOK_BACK:], mark]
            case events.Failed(code=code, exception=exception):
                self._reports.append(("exception" if exception else f"code {code}", self._now_ms))
            case events.FailurePrinted(pattern=pattern):
                self._reports.append((f"line '{pattern}'", self._now_ms))
            case events.ResetAnnounced():
                self._add(Kind.NOTE, "the firmware announces a reset")

    def _see_untimed(self, event: events.Event) -> None:
        match event:
            case events.Console(text):
                for piece in text.splitlines(keepends=True):
                    self._print(piece)
            case events.Attached(description, first):
                self._line = self._unanswered_ms = None
                if not self._has_only_probe_clock:
                    self._boot_ms = None
                if not first:
                    self._add(Kind.NOTE, "boot", description.reset_cause if description else "")
            case events.Gap():
                self._add(Kind.NOTE, "events are missing here")

    def _print(self, piece: bytes) -> None:
        if self._line or piece.strip():
            mark, text = self._line or (self._add(Kind.CONSOLE, ""), b"")
            text = (text + piece)[:_MAX_LINE_BYTES]
            mark.name = ECHOED_COMMAND.sub("", text.decode(errors="replace")).rstrip()
            self._line = None if piece.endswith((b"\n", b"\r")) else (mark, text)

    def _see_entry(self, entry: entries.Entry) -> None:
        match entry:
            case entries.Waiting(stimulus, wait_ms=wait_ms) if not self._is_timer(stimulus):
                self._stimulus = None
                self._add(Kind.NOTE, f"the bench waits {time_text(wait_ms)}")
            case entries.Stimulated(stimulus, data, data_class):
                self._stimulus = self._line = None
                if not self._is_timer(stimulus):
                    words = [*map(str, data), *([f"({data_class})"] if data_class else [])]
                    self._stimulus = self._add(Kind.STIMULUS, stimulus, " ".join(words))
            case entries.Played():
                self._see_played(entry)
            case entries.Measured(_, changes):
                for time_us, name, value in changes:
                    self._add_level(time_us, name, value)
            case entries.StepEnded():
                self._end_driven_step()
            case entries.Resetting(how):
                self._add(Kind.NOTE, "the bench resets the device", how)
            case entries.Restarted(_, None) if not self._has_begun():
                self._draft.marks = self._draft.marks[-1:]  # the use begins with this boot
            case entries.Trouble(message):
                self._add(Kind.NOTE, "bench error", message)

    def _has_begun(self) -> bool:
        return any(mark.kind in (Kind.STIMULUS, Kind.FAILURE) for mark in self._draft.marks)

    def _is_timer(self, stimulus: str) -> bool:
        timed = self._judge.model.timed_arcs.get(self._judge.state or "", ())
        return any(arc.stimulus == stimulus for arc in timed)

    def _see_played(self, played: entries.Played) -> None:
        began_ms = played.began_us / 1000
        if self._stimulus:
            self._stimulus.time_ms, self._stimulus.on_probe = began_ms, True
        if played.actions:
            self._unanswered_ms = began_ms
        elif (step := self._driven and self._driven.step) and step.transitions:
            self._unanswered_ms = began_ms  # the agent applied it, and has answered already
            self._line_up_probe(self._time_ms(step.transitions[0].time_ms))
        for action in played.actions:
            match action:
                case [int(time_us), "level" | "millivolts" as unit, pin, int(value) | float(value)]:
                    name = f"pin {pin}" if unit == "level" else f"pin {pin}, mV"
                    self._add_level(time_us, name, value)

    def _add_level(self, time_us: int, name: str, value: float) -> None:
        self._draft.add(DraftMark(time_us / 1000, Kind.LEVEL, name, value=value, on_probe=True))

    def _line_up_probe(self, answer_ms: float | None = None) -> None:
        began_ms, self._unanswered_ms = self._unanswered_ms, None
        if began_ms is not None and not self._has_only_probe_clock:
            lag_ms = (self._now_ms if answer_ms is None else answer_ms) - began_ms
            least_ms = self._draft.probe_lag_ms
            self._draft.probe_lag_ms = lag_ms if least_ms is None else min(least_ms, lag_ms)

    def _end_driven_step(self) -> None:
        step, wiring = self._driven and self._driven.step, self._judge.group.wiring
        if not (self._driven and step):
            return
        if self._draft.probe_lag_ms is None:
            self._line_up_probe()
        self._unanswered_ms = None
        if wiring.no_agent and not wiring.prints_states:  # the outputs have told of these
            for transition in step.transitions:
                self._enter(transition.state, self._after_edges(transition.time_ms))
        answer, description = self._driven.answer(), self._tracker.description
        if self._stimulus and not self._stimulus.on_probe and (answer or step.handled):
            answer = answer or events.Transition(0, "", "")  # of no use, once it is handled
            applied_ms = stimulus_ms(step, answer, bool(description and description.simulated))
            self._stimulus.time_ms = self._time_ms(applied_ms)

    def _after_edges(self, whole_ms: int) -> float:
        """The judge rounds times down, but a state must not stand before the edge that shows it."""
        recent = (mark.time_ms for mark in self._draft.marks[-_LOOK_BACK:])
        return max((time_ms for time_ms in recent if int(time_ms) == whole_ms), default=whole_ms)

    def failed(self, use: object, failure: Failure, timed: bool = True) -> None:
        if use is None:
            return
        self._draft.has_failure_to_show |= self._selection.wants(failure)
        self._has_failed_timer |= failure.kind in (EARLY, LATE)
        time_ms = self._state_ms if failure.kind == EARLY else self._now_ms
        if report := next((each for each in self._reports if each[0] == failure.kind), None):
            self._reports.remove(report)
            time_ms = report[1]
        site = str(written_site(self._judge.model, failure.site))
        self._draft.add(Mark(time_ms, Kind.FAILURE, failure.kind, failure=failure, site=site))

    def stepped(self, use: object, group: Group, step: Arc | FailedStep) -> None:
        site = step.site if isinstance(step, FailedStep) else Site(*step)
        stimulus = self._stimulus if self._driven else self._take_unjudged(site)
        has_failed = isinstance(step, FailedStep)
        self._add_timer_windows(site, has_failed)
        if stimulus and stimulus.name == site.stimulus and self._judge.model.has_times:
            self._add_response_windows(site, stimulus, has_failed)
        self._stimulus, self._leading, self._has_failed_timer = None, [], False
        self._timer = (self._judge.state, self._judge.timer.entered_ms)
        self._reports.clear()

    def _take_unjudged(self, site: Site) -> Mark | None:
        while any(mark.name == site.stimulus for mark in self._unjudged):
            if (mark := self._unjudged.popleft()).name == site.stimulus:
                return mark
        return None

    def _add_timer_windows(self, site: Site, has_failed: bool) -> None:
        state, entered_ms = self._timer
        if state is None or state != site.source or entered_ms is None:
            return
        for arc, after in self._judge.model.timed_arcs.get(state, {}).items():
            if arc.stimulus == site.stimulus or self._has_failed_timer:
                from_ms, until_ms = (self._time_ms(entered_ms + limit_ms) for limit_ms in after)
                detail = f"after {' to '.join(map(time_text, after))}"
                self._draft.add(
                    Mark(from_ms, Kind.DUE, arc.stimulus, detail, 0, until_ms, has_failed)
                )

    def _add_response_windows(self, site: Site, stimulus: Mark, has_failed: bool) -> None:
        model = self._judge.model
        arcs = model.outcomes.get(site.source or "", {}).get(stimulus.name, ())
        taken = (arc for arc in arcs if arc.target == site.target)
        for expectation in (each for arc in taken for each in model.details_of(arc).expect):
            if expectation.within_ms is None:
                continue
            until_ms = stimulus.time_ms + expectation.within_ms
            if not (isinstance(stimulus, DraftMark) and stimulus.on_probe):
                # What comes after the step is over is no answer to its stimulus.
                until_ms = min(until_ms, max(self._now_ms, stimulus.time_ms))
            window = replace(stimulus, kind=Kind.DUE, name=expectation.response, until_ms=until_ms)
            window.detail = f"within {time_text(expectation.within_ms)}"
            window.in_failed_step = has_failed
            self._draft.add(window)

    def ended(self, use: object, group: Group, outcome: UseOutcome, name: UseName) -> None:
        self._uses += 1
        draft, following = self._draft, self._marks_of_next_use()
        moved = set(map(id, following))
        draft.marks = [mark for mark in draft.marks if id(mark) not in moved]
        self._draft = Draft([*self._held_for_next_use(draft), *following])
        self._reports.clear()
        draft.is_of_text = self._judge.evidence.from_text
        number = name.label if isinstance(name.label, int) else self._uses
        self._selection.take(number, outcome, draft)

    def _held_for_next_use(self, ended: Draft) -> list[Mark]:
        model, latest = self._judge.model, self._latest
        if isinstance(latest, events.Started) and not self._driven:
            return []
        held = [replace(mark) for mark in still_holding(ended.marks)]
        from_start = model.outcomes.get(model.start, {})
        if isinstance(latest, events.Transition) and latest.stimulus in from_start:
            for mark in held:  # the judge takes the device to have gone back to its start unseen
                if mark.kind is Kind.STATE and mark.name in model.ends:
                    mark.name = model.shown(model.start)
        return held

    def _marks_of_next_use(self) -> list[Mark]:
        """A monitored use may be known to be over only from the event that begins the next."""
        if self._driven:
            return []
        states = [mark for mark in self._draft.marks[-_LOOK_BACK:] if mark.kind is Kind.STATE]
        if isinstance(self._latest, events.Started):
            return states[-1:]
        if isinstance(self._latest, events.Transition) and self._unjudged:
            return [*self._leading, self._unjudged[-1], *states[-1:]]
        return []

    def credited(self, group: Group, duration_ms: float, simulated: bool) -> None:
        """Operating time is not shown."""

    def carried(self, use: object, data_class: str) -> None:
        """The stimulus's mark has its class already."""

    def withdrew_step(self, use: object) -> None:
        """The step's marks stand, and the late failure is added to them."""
