"""Reads a table of steps block by block, and takes the uses that plainly passed as arrays.

All other rows go to the `StepReader` one by one, in the order of the file. It is also asked at the
first row of each recognised use, since only it knows what earlier rows have said of that label.
The evidence, the warnings and the errors are the same as if it had been given every row.
"""

import math
from collections.abc import Hashable, Iterator, Set
from contextlib import closing
from functools import cached_property

import numpy as np

from holter.evidence.evidence import Evidence
from holter.evidence.listener import Listener, UseName
from holter.sources.table.late_entry import LateEntry
from holter.sources.table.plain_uses import UseRecogniser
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
        recogniser = UseRecogniser(table, evidence.model, reader.times)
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
    """Goes through one block. A recognised use is known by its index."""

    def __init__(
        self, block: Block, recogniser: UseRecogniser, reader: StepReader, marks: UseMarks | None
    ) -> None:
        self._block, self._recogniser, self._reader, self._marks = block, recogniser, reader, marks
        self._time_habits, self._times_hold = reader.times.habits, True
        self._uses = uses = recogniser.uses_in(block)
        self._first_lines: list[int] = block.lines[uses.first_rows].tolist()
        self._last_lines: list[int] = block.lines[uses.last_rows].tolist()
        self._entry = LateEntry(uses, block.lines, reader.evidence, reader.clock)

    def read(self) -> None:
        block, reader, entry = self._block, self._reader, self._entry
        keys, is_taken = self._uses.keys, [False] * len(self._first_lines)
        reader.expect(keys)
        block.pass_over(self._uses.is_in_a_use)
        next_line = block.next_line()
        for line, use, is_last in self._first_and_last_lines():
            if next_line < line:
                self._judge_rows_before(line)
                next_line = block.next_line()
            if is_last:
                if is_taken[use]:
                    self._end(use)
            elif block.line <= line and self._times_hold and reader.begin_plain(keys[use], line):
                is_taken[use] = True
                if line in reader.skipped_uses:
                    entry.leave_out(use)
            else:
                block.put_back(self._uses.rows_of(use))
                entry.leave_out(use)
                next_line = block.next_line()
        self._judge_rows_before(block.end_line)
        entry.finish()

    def _first_and_last_lines(self) -> Iterator[tuple[int, int, bool]]:
        """Yield each in order, with its use and whether it is the last."""
        lines, count = np.array(self._first_lines + self._last_lines), len(self._first_lines)
        order = np.argsort(lines, kind="stable")
        is_last = order >= count
        uses = order - count * is_last
        return zip(lines[order].tolist(), uses.tolist(), is_last.tolist(), strict=True)

    def _judge_rows_before(self, line: int) -> None:
        for row in self._block.rows_before(line):
            self._entry.catch_up(row[0])
            self._reader.take([row])
        self._entry.look_at_history()
        # If a row has shown another way of writing times, the block's may have been misread.
        self._times_hold = self._reader.times.habits == self._time_habits

    def _end(self, use: int) -> None:
        uses, rows_hash = self._uses, 0
        first_line, last_line = self._first_lines[use], self._last_lines[use]
        if self._reader.compares_rows:
            rows_hash = hash_of_rows(self._row_contents[uses.spans[use]])
        self._reader.end_plain(uses.keys[use], first_line, last_line, rows_hash)
        if first_line in self._reader.skipped_uses:
            return
        self._entry.end_use(use, last_line)
        if self._marks:
            (stimuli, results), span = self._spelled, uses.spans[use]
            name = UseName(uses.keys[use][2], first_line, *self._moments[use])
            self._marks.passed(*uses.keys[use][:2], name, stimuli[span], results[span])

    @cached_property
    def _row_contents(self) -> list[Hashable]:
        """What `StepRow.contents` gives, use by use."""
        block, recogniser, rows = self._block, self._recogniser, self._uses.order
        kinds = [*map(recogniser.cells_of, block.kinds.cells)]
        steps = [kinds[kind] for kind in block.kinds.of_rows[rows].tolist()]
        dates, times = (recogniser.texts(block, column, rows) for column in ("date", "time"))
        return list(zip(steps, dates, times, strict=True))

    @cached_property
    def _spelled(self) -> tuple[str, str]:
        assert self._marks
        arcs = self._uses.arcs[self._uses.order].clip(0)  # those below are in no use
        return self._marks.spelled(self._reader.evidence.model, arcs.tolist())

    @cached_property
    def _moments(self) -> list[tuple[float, ...]]:
        """When each use began and ended, or nothing."""
        uses = self._uses
        pairs = np.stack((uses.seconds[uses.first_rows], uses.seconds[uses.last_rows]), axis=1)
        return [() if math.isnan(began) else (began, ended) for began, ended in pairs.tolist()]
