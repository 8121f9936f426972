"""Reads a table of steps block by block, and takes the runs that plainly passed as arrays.

All other rows go to the `StepReader` one by one, in the order of the file. A run is taken only if,
at its first row, it fits what earlier rows have said of its use. The evidence, the warnings and the
errors are the same as if the reader had been given every row.
"""

from collections.abc import Hashable, Iterator, Set
from contextlib import closing
from functools import cached_property

import numpy as np

from holter.evidence.evidence import Evidence
from holter.evidence.listener import Listener, UseName
from holter.sources.table.clock import LONGEST_PLAIN_S, credited_ms
from holter.sources.table.late_entry import LateEntry
from holter.sources.table.open_uses import OpenUse
from holter.sources.table.plain_runs import RunRecogniser
from holter.sources.table.repeats import hash_of_rows
from holter.sources.table.step_row import STEP_COLUMNS
from holter.sources.table.step_table import StepReader
from holter.sources.table.use_marks import UseMarks
from holter.tables.blocks import Block, blocks_of
from holter.tables.table import Table

FEWEST_BLOCK_ROWS = 50  # fewer are judged sooner one by one


def read_steps(
    table: Table,
    evidence: Evidence,
    listener: Listener | None = None,
    skipped_uses: Set[int] = frozenset(),
) -> None:
    """Judge the table's uses, but for those that begin on the lines in `skipped_uses`."""
    reader = StepReader(table, evidence, listener, skipped_uses)
    if table.delimiter and isinstance(listener, UseMarks | None):
        recogniser = RunRecogniser(table, evidence.model, reader.times)
        with closing(blocks_of(table, STEP_COLUMNS)) as blocks:
            for block in blocks:
                if len(block.lines) >= FEWEST_BLOCK_ROWS:
                    _BlockReader(block, recogniser, reader, listener).read()
                else:
                    reader.take(block.rows_before(block.end_line))
    else:
        reader.take(table)
    reader.finish()


class _BlockReader:
    """Goes through one block. A run is known by its index, and a whole use needs no judge."""

    def __init__(
        self, block: Block, recogniser: RunRecogniser, reader: StepReader, marks: UseMarks | None
    ) -> None:
        self._block, self._recogniser, self._reader, self._marks = block, recogniser, reader, marks
        self._time_habits, self._times_hold = reader.times.habits, True
        self._uses, self._model = reader.uses, reader.evidence.model
        self._runs = runs = recogniser.runs_in(block)
        self._first_lines: list[int] = block.lines[runs.first_rows].tolist()
        self._last_lines: list[int] = block.lines[runs.last_rows].tolist()
        self._entry = LateEntry(runs, block.lines, reader.evidence, reader.clock)

    def read(self) -> None:
        block, is_taken = self._block, [False] * len(self._first_lines)
        self._uses.expect(self._runs.keys)
        block.pass_over(self._runs.is_in_a_run)
        next_line = block.next_line()
        for line, run, is_last in self._first_and_last_lines():
            if next_line < line:
                self._judge_rows_before(line)
                next_line = block.next_line()
            if is_last:
                if is_taken[run]:
                    self._end(run, line)
            elif block.line <= line and self._times_hold and self._begin(run, line):
                is_taken[run] = True
            else:
                block.put_back(self._runs.rows_of(run))
                self._entry.leave_out(run)
                next_line = block.next_line()
        self._judge_rows_before(block.end_line)
        self._entry.finish()

    def _first_and_last_lines(self) -> Iterator[tuple[int, int, bool]]:
        """Yield each in order, with its run and whether it is the last."""
        lines, count = np.array(self._first_lines + self._last_lines), len(self._first_lines)
        order = np.argsort(lines, kind="stable")
        is_last = order >= count
        runs = order - count * is_last
        return zip(lines[order].tolist(), runs.tolist(), is_last.tolist(), strict=True)

    def _judge_rows_before(self, line: int) -> None:
        for row in self._block.rows_before(line):
            self._entry.catch_up(row[0])
            self._reader.take([row])
        self._entry.look_at_history()
        # If a row has shown another way of writing times, the block's may have been misread.
        self._times_hold = self._reader.times.habits == self._time_habits

    def _begin(self, run: int, line: int) -> bool:
        """Return whether the run is taken."""
        key = self._runs.keys[run]
        own = self._uses.by_key.get(key)
        if not (self._join_use(run, own) if own else self._begin_use(run, line)):
            return False
        self._uses.last_lines[key[:2]] = line
        if (own.first_line if own else line) in self._uses.skipped:
            self._entry.leave_out(run)
        else:
            self._entry.begin_run(run)
        return True

    def _begin_use(self, run: int, line: int) -> bool:
        runs = self._runs
        try:
            if runs.is_whole[run]:
                self._uses.admit(runs.keys[run], True, line)
            elif self._source_of(run) == self._model.start:
                origin = runs.groups[runs.groups_of_runs[run]].origin
                self._uses.begin(runs.keys[run], True, origin, line)
            else:
                return False
        except ValueError:
            return False  # the reader will stop at this row
        return True

    def _join_use(self, run: int, own: OpenUse) -> bool:
        runs, judge = self._runs, own.judge
        if own.pending or judge.state != self._source_of(run):
            return False
        if judge.group != runs.groups[runs.groups_of_runs[run]]:
            return False
        moments_s = runs.moments_s[run]
        elapsed_s = moments_s[0] - own.seconds if moments_s and own.seconds is not None else 0
        if not 0 <= elapsed_s <= LONGEST_PLAIN_S:
            return False
        own.use.elapsed_ms += (elapsed_ms := credited_ms(elapsed_s))
        self._entry.follow_on(run, elapsed_ms, own.use.worst)
        return True

    def _source_of(self, run: int) -> str:
        return self._model.arcs[int(self._runs.arcs[self._runs.spans[run].start])].source

    def _end(self, run: int, line: int) -> None:
        key = self._runs.keys[run]
        self._uses.last_lines[key[:2]] = line
        if own := self._uses.by_key.get(key):
            self._end_part(run, line, own)
        else:
            self._end_whole_use(run, line)

    def _end_part(self, run: int, line: int, own: OpenUse) -> None:
        """Leave the use as its judge would have, after the run's last row."""
        runs = self._runs
        own.line, own.rows_hash = line, self._hash_of(run, own.rows_hash)
        own.judge.follow_steps(runs.arcs[runs.spans[run]])
        own.use.elapsed_ms += runs.lengths_ms[run].item()
        for seconds in runs.moments_s[run]:
            own.note_time(seconds)
        if runs.moments_s[run]:
            self._entry.move_clock(line + 1)
            own.judge.operating_ms = self._reader.clock.operating_ms
        if own.use.ending:
            self._entry.catch_up(line + 1)
            self._uses.close(runs.keys[run])
            self._entry.look_at_history()

    def _end_whole_use(self, run: int, line: int) -> None:
        runs, first_line = self._runs, self._first_lines[run]
        self._uses.note_end(runs.keys[run], first_line, line, self._hash_of(run, 0))
        if first_line in self._uses.skipped:
            return
        self._entry.end_whole_use(run, line)
        if self._marks:
            (device, build, label), span = runs.keys[run], runs.spans[run]
            name = UseName(label, first_line, *runs.moments_s[run])
            stimuli, results = self._spelled
            self._marks.passed(device, build, name, stimuli[span], results[span])

    def _hash_of(self, run: int, earlier: int) -> int:
        if not self._uses.repeats:
            return 0
        return hash_of_rows(self._row_contents[self._runs.spans[run]], earlier)

    @cached_property
    def _row_contents(self) -> list[Hashable]:
        """What `StepRow.contents` gives, use by use."""
        block, recogniser, rows = self._block, self._recogniser, self._runs.order
        kinds = [*map(recogniser.cells_of, block.kinds.cells)]
        steps = [kinds[kind] for kind in block.kinds.of_rows[rows].tolist()]
        dates, times = (recogniser.texts(block, column, rows) for column in ("date", "time"))
        return list(zip(steps, dates, times, strict=True))

    @cached_property
    def _spelled(self) -> tuple[str, str]:
        assert self._marks
        arcs = self._runs.arcs.clip(0)  # those below are in no run
        return self._marks.spelled(self._model, arcs.tolist())
