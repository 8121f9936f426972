"""Enters the uses of a block that plainly passed, though other rows may lie among theirs.

Arrays only pay if many rows are entered at once. So each thing is entered late, but before anything
can tell: time and uses before the next row is judged, since a failure records both, and steps
before the history keeps the tallies.
"""

from bisect import bisect_left
from collections import Counter

import numpy as np

from holter.core.arrays import Integers
from holter.evidence.evidence import Evidence
from holter.judge.passed_uses import count_passed_uses, enter_lengths, enter_passed_steps
from holter.sources.table.clock import TableClock, credited_ms
from holter.sources.table.plain_uses import PlainUses

_MOST_USES_ENDED_BY_A_ROW = 2  # its own, and one whose last step failed


class LateEntry:
    """Is told of the block's lines in order. `lines` are those of its plain rows."""

    def __init__(
        self, uses: PlainUses, lines: Integers, evidence: Evidence, clock: TableClock
    ) -> None:
        self._lines, self._uses = lines.data, uses
        self._evidence, self._clock = evidence, clock
        self._counts = uses.is_in_a_use.copy()  # for each row
        self._groups_of_uses: list[int] = uses.group_numbers[uses.first_rows].tolist()
        self._groups_to_come = {
            n for n in set(self._groups_of_uses) if uses.groups[n] not in evidence.tallies
        }
        self._ended_groups: list[int] = []  # of the uses that are still to be counted
        self._rows_noted = self._rows_entered = 0
        self.look_at_history()

    def look_at_history(self) -> None:
        self._uses_until_moment = self._evidence.history.uses_until_moment

    def leave_out(self, use: int) -> None:
        self._counts[self._uses.rows_of(use)] = False

    def end_use(self, use: int, line: int) -> None:
        self._ended_groups.append(self._groups_of_uses[use])
        if len(self._ended_groups) == self._uses_until_moment:
            self._enter_steps(bisect_left(self._lines, line) + 1)
            self._count_uses()

    def catch_up(self, line: int) -> None:
        """Enter all that the judging of the row on this line could see."""
        end = bisect_left(self._lines, line)
        self._note_rows(end)
        self._count_uses()
        if self._uses_until_moment <= _MOST_USES_ENDED_BY_A_ROW:
            self._enter_steps(end)

    def finish(self) -> None:
        uses = self._uses
        self._enter_steps(len(self._counts))
        self._count_uses()
        lengths_ms = uses.lengths_ms[self._counts[uses.first_rows]]
        if len(timed_ms := lengths_ms[~np.isnan(lengths_ms)]):
            enter_lengths(self._evidence, timed_ms)

    def _note_rows(self, end: int) -> None:
        """Move the clock on, and make the groups' tallies in the order of their first rows."""
        rows, self._rows_noted = slice(self._rows_noted, end), end
        counts = self._counts[rows]
        if counts.any():
            self._clock.note_plain(self._uses.elapsed_s[rows][counts])
            if self._groups_to_come:
                for number in dict.fromkeys(self._uses.group_numbers[rows][counts].tolist()):
                    self._evidence.tallies[self._uses.groups[number]]  # a defaultdict
                    self._groups_to_come.discard(number)

    def _enter_steps(self, end: int) -> None:
        self._note_rows(end)
        uses, begin = self._uses, self._rows_entered
        rows, self._rows_entered = begin + np.flatnonzero(self._counts[begin:end]), end
        if not len(rows):
            return
        rows = rows[np.argsort(uses.group_numbers[rows], kind="stable")]
        for alike in np.split(rows, np.flatnonzero(np.diff(uses.group_numbers[rows])) + 1):
            group = uses.groups[uses.group_numbers[alike[0]]]
            classes = None if uses.data_classes is None else uses.data_classes[alike].tolist()
            enter_passed_steps(self._evidence, group, uses.arcs[alike], classes)
            if duration_ms := np.nansum(credited_ms(uses.elapsed_s[alike])).item():
                self._evidence.tallies[group].credit(duration_ms, simulated=False)

    def _count_uses(self) -> None:
        if self._ended_groups:
            for number, count in Counter(self._ended_groups).items():
                count_passed_uses(self._evidence, self._uses.groups[number], count)
            self._ended_groups = []
        self.look_at_history()
