"""The operating time of a step table: the time between rows of one use that join up.

Nothing shows that the device was running between uses or during a gap, so that is not credited.
A clock that is set in the middle of a use would give hours that nobody observed. So a leap of over
a year to a calendar date is not credited at all. An interval of over a day that dwarfs the others
is credited, but does not count towards certifying.
"""

import statistics
from typing import NamedTuple

import numpy as np

from holter.evidence.evidence import Evidence, Group
from holter.judge.step_judge import StepJudge
from holter.tables.table import Table
from holter.tables.time_arrays import Floats

_DAY_S = 86_400
_YEAR_S = 365 * _DAY_S
_CALENDAR_S = 30 * _YEAR_S  # a later time is a date from 2000 on, and no elapsed time
_MONTH_S = 30 * _DAY_S
_TIMES_THE_MEDIAN = 1000  # for an interval of over a month
_FEWEST_OTHERS = 5  # intervals, to judge one by
_MOST_SAMPLED = 10_000
LONGEST_PLAIN_S = _DAY_S  # no interval up to this is questioned


def credited_ms(elapsed_s: float) -> float:
    return round(1000 * elapsed_s, 3)


def each_credited_ms(elapsed_s: Floats) -> Floats:
    return np.round(1000 * elapsed_s, 3)


class _LongInterval(NamedTuple):
    seconds: float
    group: Group
    line: int


class TableClock:
    """Credits the time between rows, and questions leaps."""

    def __init__(self, table: Table, evidence: Evidence) -> None:
        self._table, self._evidence = table, evidence
        self.operating_ms: float | None = None
        self._sampled_ms: list[float] = []
        self._long: list[_LongInterval] = []

    def credit(self, judge: StepJudge, since_s: float, now_s: float, line: int) -> None:
        elapsed_s = now_s - since_s
        if elapsed_s > _YEAR_S and now_s > _CALENDAR_S:
            cause = "the clock jumps by over a year within a use, as when it is set"
            self._table.warn(f"{cause}; that time is not counted", line)
            elapsed_s = 0
        if judge.evidence is not self._evidence:
            return  # the use is skipped
        judge.operating_ms = self.operating_ms or 0
        if elapsed_ms := credited_ms(elapsed_s):
            judge.credit(elapsed_ms, simulated=False)
            judge.confirm_time()  # the row is the bench's word that the device lived until then
            if len(self._sampled_ms) < _MOST_SAMPLED:
                self._sampled_ms.append(elapsed_ms)
            if elapsed_s > LONGEST_PLAIN_S:
                self._long.append(_LongInterval(elapsed_s, judge.group, line))
        self.operating_ms = judge.operating_ms

    def start(self) -> None:
        """A row that plainly passed has a time."""
        self.operating_ms = self.operating_ms or 0

    def go_on(self, intervals_ms: list[float]) -> None:
        """Go on by the time before each of some rows that plainly passed.

        The caller enters that time in the tallies.
        """
        if total_ms := sum(intervals_ms):
            self.operating_ms = (self.operating_ms or 0) + total_ms
            spans = self._evidence.spans
            spans.longest_quiet_ms = max(spans.longest_quiet_ms, max(intervals_ms))
            if room := _MOST_SAMPLED - len(self._sampled_ms):
                self._sampled_ms += [*filter(None, intervals_ms)][:room]

    def finish(self) -> None:
        if self.operating_ms is None:
            return
        self._table.warn(
            "operating time is counted from the first row of each use to its last;"
            " time between uses is not"
        )
        if len(self._sampled_ms) <= _FEWEST_OTHERS:
            return
        median_s = statistics.median(self._sampled_ms) / 1000
        unusual_s = max(_MONTH_S, _TIMES_THE_MEDIAN * median_s)
        for seconds, group, line in self._long:
            if seconds > unusual_s or 2000 * seconds > self.operating_ms:
                self._evidence.tallies[group].unconfirmed_ms += credited_ms(seconds)
                self._table.warn(
                    "the clock jumps by far more than between other rows, as when it is set;"
                    " that time does not count towards certifying",
                    line,
                )
