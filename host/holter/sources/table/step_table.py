"""A table of steps, one a row, handed to the judge use by use. Uses may be interleaved.

A device makes one use at a time. So only its first use in the table can have been cut by the start
of observation, and only its last by the end. Any other use that stops short was abandoned, and any
other that begins in the middle has lost rows.
"""

from collections.abc import Iterable, Set

from holter.evidence.evidence import Evidence, Origin
from holter.evidence.listener import Listener
from holter.evidence.tally import ClassStep, Ending, Site
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge
from holter.judge.values import narrow_down
from holter.model.usage import Arc
from holter.sources.table.arc_finder import REPORTED, ArcFinder, not_allowed
from holter.sources.table.clock import TableClock
from holter.sources.table.open_uses import OpenUse, OpenUses
from holter.sources.table.repeats import hash_of_rows
from holter.sources.table.step_row import StepRow, UseKey, has_origins, origin_of
from holter.tables.names import quoted, suggestion
from holter.tables.selection import Row
from holter.tables.table import Table
from holter.tables.times import TimeReader
from holter.tables.words import NOT_RUN, Result, parse_result, parse_severity, unmarked


class StepReader:
    """Judges the rows that it is given, but for the uses that begin on a line in `skipped_uses`."""

    def __init__(
        self, table: Table, evidence: Evidence, listener: Listener | None, skipped_uses: Set[int]
    ) -> None:
        self._table = table
        self.evidence = evidence
        self._model = evidence.model
        self._finder = ArcFinder(evidence.model)
        self.times = TimeReader(
            table.unit("time"),
            table.delimiter,
            lambda: (StepRow(*cells).moment for _, cells in table),
        )
        self.clock = TableClock(table, evidence)
        self.uses = OpenUses(table, evidence, listener, skipped_uses)
        self._ended_fatally: set[UseKey] = set()
        self._has_origins = has_origins(table)

    def take(self, rows: Iterable[Row]) -> None:
        for line, cells in rows:
            try:
                self._step(
                    StepRow._make(map(unmarked, cells) if self._has_origins else cells), line
                )
            except ValueError as error:
                raise self._table.error(error, line) from None

    def _step(self, row: StepRow, line: int) -> None:
        key = (row.device, row.build, row.use)
        if row.result.lower() == NOT_RUN or (self._has_origins and not row.result):
            if key in self._ended_fatally:
                return  # the rest of its use could not be run
            raise ValueError("this step has no result; write pass, fail or fatal, or delete it")
        result = parse_result(row.result)
        origin = origin_of(row.origin) if self._has_origins else Origin.OBSERVED
        own = self._use_of(key, row.source, origin, line)
        own.line = self.uses.last_lines[row.device, row.build] = line
        if self.uses.repeats:
            own.rows_hash = hash_of_rows([row.contents], own.rows_hash)
        has_begun = own.seconds is not None  # nothing tells how long a first step took
        self._credit_time(own, row)
        timed = has_begun and bool(row.moment)
        if own.judge.state is None:
            self._judge_without_values(own, row, result, timed)
        else:
            self._judge(own, self._with_values(row, own.judge.state), result, timed)
        if result is Result.FATAL:
            self._ended_fatally.add(key)
        if own.use.ending:
            self.uses.close(key)

    def _with_values(self, row: StepRow, state: str) -> StepRow:
        if state not in self._model.outcomes or not self._model.written_states:
            return row
        return row._replace(
            source=state, target=self._model.resolved(state, row.stimulus, row.target)
        )

    def _judge(self, own: OpenUse, row: StepRow, result: Result, timed: bool) -> None:
        arc, data_class = Arc(row.source, row.stimulus, row.target), self._class_of(row, own.line)
        own.use.carried = ClassStep(row.source, row.stimulus, data_class) if data_class else None
        own.use.carried_entered = False
        if result is Result.PASS and arc in self._model.arc_index:
            own.judge.cross(row.stimulus, row.target)
            if row.severity and not row.result:
                cause = "a row has a severity but no result; it counts as a pass"
                self._table.warn(cause, own.line)
        else:
            self._fail(own, row, arc, result, timed)

    def _judge_without_values(
        self, own: OpenUse, row: StepRow, result: Result, timed: bool
    ) -> None:
        """The use has lost track of the variables, so the row can fail but cannot pass."""
        judge, model = own.judge, self._model
        self._finder.check_names(
            Arc(row.source, row.stimulus, row.target), result is not Result.PASS
        )
        judge.possible_states = judge.possible_states or model.unfolded(row.source)
        arcs = [Arc(state, row.stimulus, "") for state in judge.possible_states]
        state = narrow_down(judge, row.stimulus, model.shown(row.target))
        if result is not Result.PASS:
            severity = max(self._finder.severity(arc, REPORTED, "") for arc in arcs)
            judge.causes = [Cause(REPORTED, "marked as failed", severity, result is Result.FATAL)]
        if judge.causes:
            judge.causes = [self._as_stated(judge.causes[0], row, own.line, timed)]
            judge.fail_in_state()
        if not own.use.ending:
            judge.state = state
            own.use.ending = Ending.WHOLE if state in model.use_ends else None

    def finish(self) -> None:
        have_finished, last_lines = self.uses.have_finished.copy(), self.uses.last_lines
        last_line = max(last_lines.values(), default=0)
        for key, own in list(self.uses.by_key.items()):
            if own.pending:
                site, went_to = own.pending
                self._resume(own, went_to or site.source or "")
                own.use.ending = Ending.WHOLE if went_to in self._model.use_ends else None
            if not own.use.ending:
                # A device that never finished a use, while the table went on, has stopped dead.
                observed_until = last_lines[key[:2]] if key[:2] in have_finished else last_line
                self._stop_short(own, cut=own.line == observed_until)
            self.uses.close(key)
        self.clock.finish()
        if self.uses.repeats:
            self.uses.repeats.check()

    def _stop_short(self, own: OpenUse, cut: bool) -> None:
        if cut:
            own.use.ending = Ending.CUT
            self._table.warn("a use does not reach an end, so it cannot pass", own.line)
        else:
            own.use.ending = Ending.ABANDONED
            cause = "a use does not reach an end though the table goes on"
            self._table.warn(f"{cause}, so it counts against certifying", own.line)

    def _class_of(self, row: StepRow, line: int) -> str:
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

    def _use_of(self, key: UseKey, source: str, origin: Origin, line: int) -> OpenUse:
        own, model = self.uses.by_key.get(key), self._model
        if own is not None and own.pending is not None:
            went_to = own.pending[1]
            resumed_at = went_to if went_to and model.shown(went_to) == source else source
            came_round = not model.ends and resumed_at == went_to == model.start
            self._resume(own, resumed_at)
            if came_round:
                own.use.ending = Ending.WHOLE
                self.uses.close(key)
                own = None
        if own is None:
            source = model.start if source == model.shown(model.start) else source
            own = self.uses.begin(key, source == model.start, origin, line)
        elif origin is not own.judge.group.origin:
            raise ValueError("the rows of one use must have the same origin")
        elif self._joins(own.judge, source):
            source = own.judge.state or source
        else:
            self._table.warn("a row does not join the one before it, so its use cannot pass", line)
            own.use.gap, own.seconds, own.judge.possible_states = True, None, ()
        own.judge.state = None if self._lacks_values(source) else source
        return own

    def _joins(self, judge: StepJudge, source: str) -> bool:
        states = judge.possible_states if judge.state is None else (judge.state,)
        return any(source in (state, self._model.shown(state)) for state in states)

    def _lacks_values(self, state: str) -> bool:
        return len(self._model.unfolded(state)) > 1

    def _credit_time(self, own: OpenUse, row: StepRow) -> None:
        if not (row.time or row.date) or not (moment := row.moment):
            return
        seconds = self.times.seconds(moment)
        if own.seconds is not None and seconds < own.seconds:
            raise ValueError(
                f"the time {quoted(moment)} is before that of the last row of use"
                f" {quoted(row.use)}; it must be the moment of a step, not its length, and"
                " rows must be in order"
            )
        since_s = seconds if own.seconds is None else own.seconds
        self.clock.credit(own.judge, since_s, seconds, own.line)
        own.note_time(seconds)

    def _fail(self, own: OpenUse, row: StepRow, arc: Arc, result: Result, timed: bool) -> None:
        site = self._finder.site(arc, failed=result is not Result.PASS)
        if result is Result.PASS:
            cause = own.judge.wrong_state(arc)._replace(
                message=not_allowed(self._model.shown_arc(arc))
            )
            self._table.warn("a step marked as passed is not in the model, so it failed", own.line)
        else:
            severity = self._finder.severity(arc, REPORTED, "")
            cause = Cause(REPORTED, "marked as failed", severity, result is Result.FATAL)
        own.judge.causes.append(self._as_stated(cause, row, own.line, timed))
        if result is Result.FAIL:
            own.pending = (site, row.target or site.target)
            return
        self._fail_step(own, site, None if cause.fatal else row.target)
        if own.judge.state in self._model.use_ends:
            own.use.ending = Ending.WHOLE

    def _as_stated(self, cause: Cause, row: StepRow, line: int, timed: bool) -> Cause:
        if cause.fatal:
            cause = cause._replace(severity=max(cause.severity, self._model.crash_severity))
        if row.severity:
            cause = cause._replace(severity=parse_severity(row.severity))
        return cause._replace(message=f"line {line}: {cause.message}", timed=timed)

    def _fail_step(self, own: OpenUse, site: Site, resumed_at: str | None) -> None:
        if resumed_at is None or not self._lacks_values(resumed_at):
            own.judge.fail_step(site, resumed_at)
            return
        # The chain cannot go on without the values, but the use's later rows must still be read.
        own.judge.fail_step(site, None)
        own.use.ending, own.judge.possible_states = None, self._model.unfolded(resumed_at)

    def _resume(self, own: OpenUse, state: str) -> None:
        assert own.pending
        self._fail_step(own, own.pending[0], state)
        own.pending = None
