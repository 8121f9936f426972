"""Enters the runs of a block that plainly passed, though other rows may lie among theirs.

Arrays only pay if many rows are entered at once. So each thing is entered late, but before anything
can tell: time and uses before the next row is judged, since a failure records both, and steps
before the history keeps the tallies.
"""

from bisect import bisect_left
from collections import Counter

import numpy as np

from holter.core.arrays import Integers
from holter.core.severity import Severity
from holter.evidence.evidence import Evidence
from holter.evidence.tally import ClassStep, LaterStep, Tally
from holter.judge.passed_uses import count_passed_uses, enter_lengths
from holter.sources.table.clock import TableClock
from holter.sources.table.plain_runs import PlainRuns

_MOST_USES_ENDED_BY_A_ROW = 2  # its own, and one whose last step failed
_WORST_SO_FAR = (None, *Severity)  # of the failures in a use


class LateEntry:
    """Is told of the block's lines in order. `lines` are those of its plain rows."""

    def __init__(
        self, runs: PlainRuns, lines: Integers, evidence: Evidence, clock: TableClock
    ) -> None:
        self._lines, self._runs = lines.data, runs
        self._evidence, self._clock = evidence, clock
        # For each row:
        self._counts = runs.is_in_a_run.copy()
        self._elapsed_ms = runs.elapsed_ms.copy()  # 0 unless it counts
        self._worst_before = np.zeros(len(lines), np.int64)  # an index into _WORST_SO_FAR

        self._tallies: dict[int, Tally] = {}  # by the number of their group
        self._ended_groups: list[int] = []  # of the whole uses that are still to be counted
        self._timed_uses: list[int] = []  # the runs that are whole uses, and have times
        self._rows_timed = self._rows_entered = 0
        self.look_at_history()

    def look_at_history(self) -> None:
        self._uses_until_moment = self._evidence.history.uses_until_moment

    def leave_out(self, run: int) -> None:
        rows = self._runs.rows_of(run)
        self._counts[rows], self._elapsed_ms[rows] = False, 0

    def begin_run(self, run: int) -> None:
        """Tallies are made in the order of their first rows."""
        if (number := self._runs.groups_of_runs[run]) not in self._tallies:
            self._tallies[number] = self._evidence.tallies[self._runs.groups[number]]
        if self._runs.moments_s[run]:
            self._clock.start()

    def follow_on(self, run: int, elapsed_ms: float, worst: Severity | None) -> None:
        """The run begins this long after an earlier row of its use, which may have failed."""
        self._elapsed_ms[self._runs.first_rows[run]] = elapsed_ms
        if worst is not None:
            self._worst_before[self._runs.rows_of(run)] = _WORST_SO_FAR.index(worst)

    def end_whole_use(self, run: int, line: int) -> None:
        self._ended_groups.append(self._runs.groups_of_runs[run])
        if self._runs.moments_s[run]:
            self._timed_uses.append(run)
        if len(self._ended_groups) == self._uses_until_moment:
            self._enter_steps(bisect_left(self._lines, line) + 1)
            self._count_uses()

    def move_clock(self, line: int) -> None:
        """Move it on by the rows before this line."""
        self._time_rows(bisect_left(self._lines, line))

    def catch_up(self, line: int) -> None:
        """Enter all that the judging of the row on this line could see."""
        end = bisect_left(self._lines, line)
        self._time_rows(end)
        self._count_uses()
        if self._uses_until_moment <= _MOST_USES_ENDED_BY_A_ROW:
            self._enter_steps(end)

    def finish(self) -> None:
        self._enter_steps(len(self._counts))
        self._count_uses()
        if self._timed_uses:
            enter_lengths(self._evidence, self._runs.lengths_ms[self._timed_uses])

    def _time_rows(self, end: int) -> None:
        self._clock.go_on(self._elapsed_ms[self._rows_timed : end].tolist())
        self._rows_timed = end

    def _enter_steps(self, end: int) -> None:
        self._time_rows(end)
        runs, begin = self._runs, self._rows_entered
        rows, self._rows_entered = begin + np.flatnonzero(self._counts[begin:end]), end
        groups = runs.groups_of_rows[rows]
        for group, duration_ms in enumerate(np.bincount(groups, self._elapsed_ms[rows]).tolist()):
            if duration_ms:
                self._tallies[group].credit(duration_ms, simulated=False)

        traits = (groups, runs.steps_of_rows[rows], self._worst_before[rows])
        shape = (len(runs.groups), len(runs.steps), len(_WORST_SO_FAR))
        kinds, counts = np.unique(np.ravel_multi_index(traits, shape), return_counts=True)
        columns = (each.tolist() for each in (*np.unravel_index(kinds, shape), counts))
        model_arcs = self._evidence.model.arcs
        for group, step_number, worst_number, count in zip(*columns, strict=True):
            tally, step = self._tallies[group], runs.steps[step_number]
            arc = model_arcs[step.arc_index]
            tally.passed_steps[arc] += count
            if step.data_class:
                tally.class_steps[ClassStep(arc.source, arc.stimulus, step.data_class)] += count
            if (worst := _WORST_SO_FAR[worst_number]) is not None:
                tally.later_steps[LaterStep(arc, worst)] += count

    def _count_uses(self) -> None:
        if self._ended_groups:
            for number, count in Counter(self._ended_groups).items():
                count_passed_uses(self._evidence, self._runs.groups[number], count)
            self._ended_groups = []
        self.look_at_history()
