"""A table of steps, one a row, followed use by use. Uses may be interleaved.

`time` is the moment of a step. Operating time is the time between rows of one use that join up.
Nothing shows that the device was running between uses or during a gap, so that is not credited.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from holter.evidence.evidence import Evidence, Failure, Group
from holter.evidence.table_arcs import REPORTED, WRONG_STATE, ArcFinder, not_allowed
from holter.evidence.tally import Ending, FailedStep, FailureGroup, Tally, UseOutcome
from holter.model.usage import Arc
from holter.severity import Severity
from holter.tables.columns import Layout
from holter.tables.names import quoted
from holter.tables.table import Table
from holter.tables.times import TimeReader
from holter.tables.words import Result, parse_result

STEPS = Layout(
    "step table",
    ("use", "from", "stimulus", "to", "result"),
    ("date", "time", "severity", "device", "build"),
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

    @property
    def moment(self) -> str:
        """Date and time may come in one column, under either name, or in two."""
        if self.date and ":" in self.time and self.time.index(":") <= 2:
            return f"{self.date.removesuffix(' 00:00:00')} {self.time}"
        return self.time or (self.date if ":" in self.date else "")


@dataclass(slots=True)
class _Use:
    tally: Tally
    state: str
    began: bool  # at the start state
    line: int = 0  # of its latest row
    gap: bool = False
    worst: Severity | None = None
    seconds: float | None = None  # of its latest row with a time
    pending: FailedStep | None = None  # a `fail`: the next row says where the use went on
    recent: deque[Arc] = field(default_factory=lambda: deque(maxlen=_STEPS_KEPT))


def read_steps(table: Table, evidence: Evidence) -> None:
    follower = _Follower(table, evidence)
    for line, cells in table:
        try:
            follower.step(_Row._make(cells), line)
        except ValueError as error:
            raise table.error(error, line) from None
    follower.finish()


class _Follower:
    def __init__(self, table: Table, evidence: Evidence) -> None:
        self._table = table
        self._evidence = evidence
        self._model = evidence.model
        self._finder = ArcFinder(evidence.model)
        self._times = TimeReader(
            table.unit("time"), table.delimiter, lambda: (_Row(*cells).moment for _, cells in table)
        )
        self._open: dict[tuple[str, str, str], _Use] = {}
        self._ended_on_line: dict[tuple[str, str, str], int] = {}
        self._operating_ms = 0.0
        self._has_times = False

    def step(self, row: _Row, line: int) -> None:
        arc = Arc(row.source, row.stimulus, row.target)
        key = (row.device, row.build, row.use)
        result = parse_result(row.result)
        use = self._use_of(key, row.source, line)
        self._credit_time(use, row)
        if result is Result.PASS and arc in self._model.arc_index:
            use.tally.passed_steps[arc] += 1
            use.state = row.target
            if row.severity and not row.result:
                self._table.warn("a row has a severity but no result; it counts as a pass", line)
        else:
            self._fail(use, row, arc, result)
        use.recent.append(arc)
        # A `fail` into an end state may yet be followed by a row that says where the use went on.
        if result is Result.FATAL:
            self._close(key, Ending.FATAL)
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

    def _use_of(self, key: tuple[str, str, str], source: str, line: int) -> _Use:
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
            use = self._begin(key, source, line)
        elif source != use.state:
            self._table.warn("a row does not join the one before it, so its use cannot pass", line)
            use.gap, use.seconds = True, None
        use.line = line
        return use

    def _begin(self, key: tuple[str, str, str], source: str, line: int) -> _Use:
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
        self._open[key] = use = _Use(self._evidence.tallies[Group(device, build)], source, began)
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
        use.seconds = seconds
        self._has_times = True

    def _fail(self, use: _Use, row: _Row, arc: Arc, result: Result) -> None:
        kind = WRONG_STATE if result is Result.PASS else REPORTED
        site = self._finder.site(arc, failed=kind == REPORTED)
        severity = self._finder.severity(arc, kind, row.severity)
        use.worst = severity if use.worst is None else max(use.worst, severity)
        use.tally.failures[FailureGroup(site, kind, severity)] += 1
        went_to = None if result is Result.FATAL else row.target or site.target
        use.state = went_to or row.source
        if result is Result.FAIL:
            use.pending = FailedStep(site, severity, went_to)
        else:
            use.tally.failed_steps[FailedStep(site, severity, went_to)] += 1
        cause = "marked as failed"
        if kind == WRONG_STATE:
            cause = not_allowed(arc)
            self._table.warn("a step marked as passed is not in the model, so it failed", use.line)
        self._evidence.keep_failure(
            Failure(
                site,
                kind,
                severity,
                fatal=result is Result.FATAL,
                message=f"line {use.line}: {cause}",
                use=row.use,
                group=Group(row.device, row.build),
                time_ms=self._operating_ms if self._has_times else None,
                steps_before=tuple(map(str, use.recent)),
                path=str(self._table.path),
            )
        )

    def _resume(self, use: _Use, state: str) -> None:
        if use.pending is not None:
            use.tally.failed_steps[use.pending._replace(resumed_at=state)] += 1
            use.pending, use.state = None, state

    def _close(self, key: tuple[str, str, str], ending: Ending) -> None:
        use = self._open.pop(key)
        outcome = UseOutcome(ending if use.began else Ending.CUT, use.worst, use.gap)
        self._evidence.count_use(Group(*key[:2]), outcome)
        self._ended_on_line[key] = use.line
