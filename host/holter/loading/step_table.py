"""A table of steps, one a row, followed use by use. Uses may be interleaved.

`time` is the moment of a step. Operating time is the time between rows of one use that join up.
Nothing shows that the device was running between uses or during a gap, so that is not credited.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from holter.evidence.evidence import Evidence, Failure, Group, Origin
from holter.evidence.listener import Listener
from holter.evidence.tally import ClassStep, Ending, FailedStep, FailureGroup, Tally, UseOutcome
from holter.loading.table_arcs import REPORTED, WRONG_STATE, ArcFinder, not_allowed
from holter.model.usage import Arc
from holter.severity import Severity
from holter.tables.columns import Layout
from holter.tables.names import folded, quoted, suggestion
from holter.tables.table import Table
from holter.tables.times import TimeReader
from holter.tables.words import NOT_RUN, Result, parse_result, unmarked

STEPS = Layout(
    "step table",
    ("use", "from", "stimulus", "to", "result"),
    ("date", "time", "severity", "device", "build", "class", "origin"),
)

_STEPS_KEPT = 10  # before a failure


class _Row(NamedTuple):
    use: str
    source: str
    stimulus: str
    target: str
    result: str
    date: str
    time: str
    severity: str
    device: str
    build: str
    data_class: str
    origin: str

    @property
    def moment(self) -> str:
        """Date and time may come in one column, under either name, or in two."""
        if self.date and ":" in self.time and self.time.index(":") <= 2:
            return f"{self.date.removesuffix(' 00:00:00')} {self.time}"
        return self.time or (self.date if ":" in self.date else "")


@dataclass(slots=True)
class _Use:
    group: Group
    tally: Tally
    state: str
    began: bool  # at the start state
    line: int = 0  # of its latest row
    gap: bool = False
    worst: Severity | None = None
    seconds: float | None = None  # of its latest row with a time
    pending: FailedStep | None = None  # a `fail`: the next row says where the use went on
    pending_class: str = ""
    recent: deque[Arc] = field(default_factory=lambda: deque(maxlen=_STEPS_KEPT))


def read_steps(table: Table, evidence: Evidence, listener: Listener | None = None) -> None:
    follower = _Follower(table, evidence, listener)
    for line, cells in table:
        try:
            follower.step(_Row._make(map(unmarked, cells) if follower.has_origins else cells), line)
        except ValueError as error:
            raise table.error(error, line) from None
    follower.finish()


class _Follower:
    def __init__(self, table: Table, evidence: Evidence, listener: Listener | None) -> None:
        self._table = table
        self._listener = listener
        self._evidence = evidence
        self._model = evidence.model
        self._finder = ArcFinder(evidence.model)
        self._times = TimeReader(
            table.unit("time"), table.delimiter, lambda: (_Row(*cells).moment for _, cells in table)
        )
        self._open: dict[tuple[str, str, str], _Use] = {}
        self._ended_on_line: dict[tuple[str, str, str], int] = {}
        self._ended_fatally: set[tuple[str, str, str]] = set()
        origin = table.headings.get("origin")  # which is also a synonym of `from`
        self.has_origins = origin is not None and origin != table.headings["from"]
        self._operating_ms = 0.0
        self._has_times = False

    def step(self, row: _Row, line: int) -> None:
        arc = Arc(row.source, row.stimulus, row.target)
        key = (row.device, row.build, row.use)
        if row.result.lower() == NOT_RUN or (self.has_origins and not row.result):
            if key in self._ended_fatally:
                return  # the rest of its use could not be run
            raise ValueError("this step has no result; write pass, fail or fatal, or delete it")
        result, data_class = parse_result(row.result), self._class_of(row, line)
        use = self._use_of(key, row.source, self._origin_of(row), line)
        has_begun = use.seconds is not None  # nothing tells how long a first step took
        self._credit_time(use, row)
        if result is Result.PASS and arc in self._model.arc_index:
            use.tally.passed_steps[arc] += 1
            use.state = row.target
            if self._listener:
                self._listener.stepped(use, use.group, arc)
            self._enter_class(use, ClassStep(row.source, row.stimulus, data_class))
            if row.severity and not row.result:
                self._table.warn("a row has a severity but no result; it counts as a pass", line)
        else:
            use.pending_class = data_class
            self._fail(use, row, arc, result, timed=has_begun and bool(row.moment))
        use.recent.append(arc)
        # A `fail` into an end state may yet be followed by a row that says where the use went on.
        if result is Result.FATAL:
            self._close(key, Ending.FATAL)
            self._ended_fatally.add(key)
        elif use.state in self._model.use_ends and use.pending is None:
            self._close(key, Ending.WHOLE)

    def finish(self) -> None:
        for key, use in list(self._open.items()):
            # With no end state, a failed step whose target is unknown has not come round yet.
            lost = use.pending is not None and use.pending.resumed_at is None
            self._resume(use, use.state)
            if use.state in self._model.use_ends and not lost:
                self._close(key, Ending.WHOLE)
            else:
                self._table.warn("a use does not reach an end, so it cannot pass", use.line)
                self._close(key, Ending.CUT)
        if self._has_times:
            self._table.warn(
                "operating time is counted from the first row of each use to its last;"
                " time between uses is not"
            )

    def _class_of(self, row: _Row, line: int) -> str:
        if not row.data_class:
            return ""
        name = self._model.data_name(row.source, row.stimulus)
        if name is None:
            self._table.warn("the model gives this stimulus no data, so its class is unused", line)
            return ""
        known = [each.name for each in self._model.data[name]]
        if row.data_class not in known:
            raise ValueError(
                f"unknown class {quoted(row.data_class)}{suggestion(row.data_class, known)}"
            )
        return row.data_class

    def _origin_of(self, row: _Row) -> Origin:
        """Nothing shows that uses said to be drawn were all run, so they must fit the profile."""
        if not self.has_origins:
            return Origin.OBSERVED
        if folded(row.origin) not in tuple(Origin):
            raise ValueError(f"unknown origin {quoted(row.origin)}{suggestion(row.origin, Origin)}")
        return Origin.CHOSEN if folded(row.origin) == Origin.CHOSEN else Origin.OBSERVED

    def _use_of(self, key: tuple[str, str, str], source: str, origin: Origin, line: int) -> _Use:
        use = self._open.get(key)
        if use is not None and use.pending is not None:
            came_round = (
                not self._model.ends and source == use.pending.resumed_at == self._model.start
            )
            self._resume(use, source)
            if came_round:
                self._close(key, Ending.WHOLE)
                use = None
        if use is None:
            use = self._begin(key, source, origin, line)
        elif origin is not use.group.origin:
            raise ValueError("the rows of one use must have the same origin")
        elif source != use.state:
            self._table.warn("a row does not join the one before it, so its use cannot pass", line)
            use.gap, use.seconds = True, None
        use.line = line
        return use

    def _begin(self, key: tuple[str, str, str], source: str, origin: Origin, line: int) -> _Use:
        device, build, label = key
        began = source == self._model.start
        if not label:
            raise ValueError("the cell 'use' is blank")
        if key in self._ended_on_line:
            if self._model.ends or not began:
                raise ValueError(
                    f"use {quoted(label)} already ended on line {self._ended_on_line[key]}; if this"
                    " is another use, give it a label or a device of its own"
                )
            self._table.warn("a use's label goes on after it ended; each round is one use", line)
        if not began:
            self._table.warn("a use does not begin at the start, so it cannot pass", line)
        group = Group(device, build, origin)
        self._open[key] = use = _Use(group, self._evidence.tallies[group], source, began)
        return use

    def _credit_time(self, use: _Use, row: _Row) -> None:
        if not (row.time or row.date) or not (moment := row.moment):
            return
        seconds = self._times.seconds(moment)
        if use.seconds is not None:
            if seconds < use.seconds:
                raise ValueError(
                    f"the time {quoted(moment)} is before that of the last row of use"
                    f" {quoted(row.use)}; it must be the moment of a step, not its length, and"
                    " rows must be in order"
                )
            elapsed_ms = round(1000 * (seconds - use.seconds), 3)
            use.tally.real_ms += elapsed_ms
            self._operating_ms += elapsed_ms
            if self._listener:
                self._listener.credited(use.group, elapsed_ms, False)
        use.seconds = seconds
        self._has_times = True

    def _fail(self, use: _Use, row: _Row, arc: Arc, result: Result, timed: bool) -> None:
        kind = WRONG_STATE if result is Result.PASS else REPORTED
        site = self._finder.site(arc, failed=kind == REPORTED)
        severity = self._finder.severity(arc, kind, row.severity)
        use.worst = severity if use.worst is None else max(use.worst, severity)
        use.tally.failures[FailureGroup(site, kind, severity)] += 1
        went_to = None if result is Result.FATAL else row.target or site.target
        use.state = went_to or row.source
        if not timed:
            use.tally.untimed_failures[severity] += 1
        cause = "marked as failed"
        if kind == WRONG_STATE:
            cause = not_allowed(arc)
            self._table.warn("a step marked as passed is not in the model, so it failed", use.line)
        failure = Failure(
            site,
            kind,
            severity,
            fatal=result is Result.FATAL,
            message=f"line {use.line}: {cause}",
            use=row.use,
            group=use.group,
            time_ms=self._operating_ms if self._has_times else None,
            steps_before=tuple(map(str, use.recent)),
            path=str(self._table.path),
        )
        self._evidence.keep_failure(failure)
        if self._listener:
            self._listener.failed(use, failure, timed)
        if result is Result.FAIL:
            use.pending = FailedStep(site, severity, went_to)
        else:
            self._enter(use, FailedStep(site, severity, went_to))

    def _enter(self, use: _Use, step: FailedStep) -> None:
        use.tally.failed_steps[step] += 1
        if self._listener:
            self._listener.stepped(use, use.group, step)
        source, stimulus = step.site.source or "", step.site.stimulus or ""
        self._enter_class(use, ClassStep(source, stimulus, use.pending_class, step.severity))

    def _enter_class(self, use: _Use, step: ClassStep) -> None:
        if step.data_class:
            use.tally.class_steps[step] += 1
            if self._listener:
                self._listener.carried(use, step.data_class)

    def _resume(self, use: _Use, state: str) -> None:
        if use.pending is not None:
            self._enter(use, use.pending._replace(resumed_at=state))
            use.pending, use.state = None, state

    def _close(self, key: tuple[str, str, str], ending: Ending) -> None:
        use = self._open.pop(key)
        outcome = UseOutcome(ending if use.began else Ending.CUT, use.worst, use.gap)
        self._evidence.count_use(use.group, outcome)
        if self._listener:
            self._listener.ended(use, use.group, outcome)
        self._ended_on_line[key] = use.line
