"""Reads a table of steps, and takes each run of uses that plainly passed at once.

The rows before and between the runs go to the `StepReader` one by one, in the order of the file. It
is also asked about each use of a run, since only it knows what earlier rows have said of the label.
The evidence, the warnings and the errors are the same as if it had been given every row.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Set
from contextlib import closing
from functools import cached_property
from itertools import pairwise

import numpy as np

from holter.evidence.evidence import Evidence
from holter.evidence.listener import Listener, UseName
from holter.judge.passed_uses import PassedUses, enter_passed_uses
from holter.sources.table.clock import credited_ms
from holter.sources.table.plain_uses import UseRecogniser
from holter.sources.table.repeats import hash_of_rows
from holter.sources.table.step_row import STEP_COLUMNS
from holter.sources.table.step_table import StepReader
from holter.sources.table.use_marks import UseMarks
from holter.tables.blocks import Block, blocks_of
from holter.tables.plain_lines import Integers
from holter.tables.table import Table

FEWEST_RUN_ROWS = 16  # fewer are judged sooner one by one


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
                if len(block.lines) >= FEWEST_RUN_ROWS:
                    _Runs(block, recogniser, reader, listener).take_all()
                reader.take(block.rows_before(block.end_line))
    else:
        reader.take(table)
    reader.finish()


class _Runs:
    """The recognised uses of one block, by their index."""

    def __init__(
        self, block: Block, recogniser: UseRecogniser, reader: StepReader, marks: UseMarks | None
    ) -> None:
        self._block, self._recogniser, self._reader, self._marks = block, recogniser, reader, marks
        self._time_habits = reader.times.habits
        self._uses = uses = recogniser.uses_in(block)
        self._first_lines: list[int] = block.lines[uses.first_rows].tolist()
        self._last_lines: list[int] = block.lines[uses.end_rows - 1].tolist()
        self._group_numbers: list[int] = uses.group_numbers.tolist()
        self._is_timed: list[bool] = np.isfinite(uses.seconds[uses.first_rows]).tolist()

    def take_all(self) -> None:
        block, reader = self._block, self._reader
        for begin, end in self._runs():
            while begin < end:
                reader.take(block.rows_before(self._first_lines[begin]))
                if reader.times.habits != self._time_habits:
                    return  # the block's times may have been misread
                taken = begin
                if block.line == self._first_lines[begin]:
                    while taken < end and self._is_accepted(taken):
                        taken += 1
                if taken > begin:
                    self._count(begin, taken)
                    block.skip_to(self._last_lines[taken - 1] + 1)
                begin = taken + 1

    def _runs(self) -> Iterator[tuple[int, int]]:
        """Yield each range of uses that have no other row between them."""
        uses, numbers = self._uses, self._block.row_numbers
        is_apart = numbers[uses.first_rows[1:]] != numbers[uses.end_rows[:-1] - 1] + 1
        for begin, end in pairwise([0, *(np.flatnonzero(is_apart) + 1).tolist(), len(uses.labels)]):
            if begin < end and uses.end_rows[end - 1] - uses.first_rows[begin] >= FEWEST_RUN_ROWS:
                yield begin, end

    def _is_accepted(self, use: int) -> bool:
        group, rows_hash = self._uses.groups[self._group_numbers[use]], 0
        if self._reader.compares_rows:
            rows = slice(self._uses.first_rows[use], self._uses.end_rows[use])
            rows_hash = hash_of_rows(self._row_contents[rows])
        key = (group.device, group.build, self._uses.labels[use])
        return self._reader.accepts(key, self._first_lines[use], self._last_lines[use], rows_hash)

    @cached_property
    def _row_contents(self) -> list[Hashable]:
        """What `StepRow.contents` gives for each row."""
        block, recogniser = self._block, self._recogniser
        kinds, rows = [*map(recogniser.cells_of, block.kinds.cells)], np.arange(len(block.lines))
        steps = [kinds[kind] for kind in block.kinds.of_rows.tolist()]
        dates, times = (recogniser.texts(block, column, rows) for column in ("date", "time"))
        return list(zip(steps, dates, times, strict=True))

    def _count(self, begin: int, end: int) -> None:
        reader, uses = self._reader, self._uses
        counted = [n for n in range(begin, end) if self._first_lines[n] not in reader.skipped_uses]
        if timed := [use for use in counted if self._is_timed[use]]:
            reader.clock.note_plain(uses.elapsed_s[self._rows_of(timed)[0]])
        if self._marks:
            self._mark(self._marks, counted)
        # Groups may take turns. Between two moments of the history, their order does not matter.
        while counted:
            size = reader.evidence.history.uses_until_moment
            alike = defaultdict(list)
            for use in counted[:size]:
                alike[self._group_numbers[use], self._is_timed[use]].append(use)
            for (number, is_timed), chosen in alike.items():
                passed = self._passed_uses(chosen, is_timed)
                enter_passed_uses(reader.evidence, uses.groups[number], passed, simulated=False)
            del counted[:size]

    def _passed_uses(self, chosen: list[int], is_timed: bool) -> PassedUses:
        uses, (rows, first_steps) = self._uses, self._rows_of(chosen)
        classes = None if uses.data_classes is None else uses.data_classes[rows].tolist()
        no_time = np.zeros(len(chosen), np.int64)
        passed = PassedUses(uses.arcs[rows], first_steps, no_time, None, data_classes=classes)
        if not is_timed:
            return passed
        lengths_ms = np.add.reduceat(credited_ms(uses.elapsed_s[rows]), first_steps)
        return passed._replace(credited_ms=lengths_ms, lengths_ms=lengths_ms)

    def _rows_of(self, chosen: list[int]) -> tuple[Integers, Integers]:
        """Return the rows of these uses, and where each use begins among them."""
        first_rows = self._uses.first_rows[chosen]
        lengths = self._uses.end_rows[chosen] - first_rows
        first_steps = np.cumsum(lengths) - lengths
        return np.arange(lengths.sum()) + np.repeat(first_rows - first_steps, lengths), first_steps

    def _mark(self, marks: UseMarks, chosen: list[int]) -> None:
        uses, (rows, first_steps) = self._uses, self._rows_of(chosen)
        began_s = uses.seconds[uses.first_rows[chosen]].tolist()
        ended_s = uses.seconds[uses.end_rows[chosen] - 1].tolist()
        groups = [uses.groups[self._group_numbers[use]] for use in chosen]
        names = [
            UseName(uses.labels[use], self._first_lines[use], *times * self._is_timed[use])
            for use, times in zip(chosen, zip(began_s, ended_s, strict=True), strict=True)
        ]
        marks.passed(self._reader.evidence.model, uses.arcs[rows], first_steps, groups, names)
