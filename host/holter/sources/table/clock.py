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


def credited_ms(elapsed_s: Floats) -> Floats:
    return np.round(1000 * elapsed_s, 3)


class _LongInterval(NamedTuple):
    seconds: float
    group: Group
    line: int


class TableClock:
    """Credits the time between rows, and questions leaps."""

    def __init__(self, table: Table, evidence: Evidence) -> None:
        self._table, self._evidence = table, evidence
        self._operating_ms: float | None = None
        self._sampled_s: list[float] = []
        self._long: list[_LongInterval] = []

    def credit(self, judge: StepJudge, since_s: float, now_s: float, line: int) -> None:
        elapsed_s = now_s - since_s
        if elapsed_s > _YEAR_S and now_s > _CALENDAR_S:
            cause = "the clock jumps by over a year within a use, as when it is set"
            self._table.warn(f"{cause}; that time is not counted", line)
            elapsed_s = 0
        if judge.evidence is not self._evidence:
            return  # the use is skipped
        judge.operating_ms = self._operating_ms or 0
        if elapsed_s:
            judge.credit(round(1000 * elapsed_s, 3), simulated=False)
            judge.confirm_time()  # the row is the bench's word that the device lived until then
            if len(self._sampled_s) < _MOST_SAMPLED:
                self._sampled_s.append(elapsed_s)
            if elapsed_s > LONGEST_PLAIN_S:
                self._long.append(_LongInterval(elapsed_s, judge.group, line))
        self._operating_ms = judge.operating_ms

    def note_plain(self, elapsed_s: Floats) -> None:
        """Go on by the intervals before rows that plainly passed, which are NaN with no time.

        The caller enters their time in the tallies.
        """
        elapsed_s = elapsed_s[~np.isnan(elapsed_s)]
        if not len(elapsed_s):
            return
        each_ms, spans = credited_ms(elapsed_s), self._evidence.spans
        self._operating_ms = (self._operating_ms or 0) + each_ms.sum().item()
        spans.longest_quiet_ms = max(spans.longest_quiet_ms, each_ms.max().item())
        if room := _MOST_SAMPLED - len(self._sampled_s):
            self._sampled_s += elapsed_s[elapsed_s > 0][:room].tolist()

    def finish(self) -> None:
        if self._operating_ms is None:
            return
        self._table.warn(
            "operating time is counted from the first row of each use to its last;"
            " time between uses is not"
        )
        if len(self._sampled_s) <= _FEWEST_OTHERS:
            return
        unusual_s = max(_MONTH_S, _TIMES_THE_MEDIAN * statistics.median(self._sampled_s))
        for seconds, group, line in self._long:
            if seconds > unusual_s or 2000 * seconds > self._operating_ms:
                self._evidence.tallies[group].unconfirmed_ms += round(1000 * seconds, 3)
                self._table.warn(
                    "the clock jumps by far more than between other rows, as when it is set;"
                    " that time does not count towards certifying",
                    line,
                )
