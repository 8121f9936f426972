"""Takes a run of a harness's entries and the device's events, with the plain uses as arrays.

All other entries and events go to the tracker one by one, so only it can find a failure. Arrays
begin and end between uses.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from holter.core.arrays import Integers
from holter.evidence import entries, event_run
from holter.evidence.event_run import EventRun
from holter.evidence.events import Handled, HeapMeasured
from holter.evidence.evidence import Origin
from holter.judge.circumstances import count_passed
from holter.judge.driven import DrivenWalk
from holter.judge.driven_uses import DrivenUses
from holter.judge.plain_arcs import PlainArcs
from holter.judge.tracker import Tracker


class DrivenRuns:
    """Leaves the tracker, its walk and the evidence as if they had taken each thing by itself.

    It is not for a model with `after`, where a device may run ahead of the harness.
    """

    def __init__(self, tracker: Tracker, walk: DrivenWalk) -> None:
        self._tracker, self._walk, self._judge = tracker, walk, walk.judge
        self._arcs = PlainArcs(walk.judge.model)

    def take(self, run: EventRun, noted: Sequence[entries.Entry], events_before: Integers) -> None:
        """`events_before` says, for each entry, how many of the run's events came before it."""
        uses = DrivenUses(run, noted, events_before, self._arcs, self._walk.steps_own_clock)
        singly = OneByOne(self._tracker, run, noted, events_before)
        was_entered = np.zeros(len(uses.arcs), np.bool_)
        for row in uses.rows():
            for use in row:
                singly.take_until(*uses.before(use))
                if self._is_ready(run.time_before(singly.event_count)):
                    rest = range(use, row.stop)
                    self._enter(run, uses, rest)
                    was_entered[uses.steps_of(rest)] = True
                    singly.entry_count, singly.event_count = uses.after(row[-1])
                    break
        singly.take_until(len(noted), len(run))

        arcs_before = np.roll(uses.arcs, 1)
        arcs_before[uses.step_bounds[:-1]] = -1
        steps = zip(arcs_before.tolist(), uses.arcs.tolist(), uses.openings, strict=True)
        count_passed(self._judge.evidence, list(compress(steps, was_entered.tolist())))

    def _is_ready(self, time_ms: int) -> bool:
        has_begun = self._tracker.before_run.use_has_begun
        return has_begun and self._walk.is_between_uses and self._tracker.is_settled_at(time_ms)

    def _enter(self, run: EventRun, uses: DrivenUses, row: range) -> None:
        judge, last = self._judge, uses.began[row[-1]]
        (_, begin), (_, end) = uses.before(row[0]), uses.after(row[-1])
        passed, longest_quiet_ms = uses.passed(row)
        judge.group = judge.group._replace(origin=Origin(last.origin))
        judge.pass_uses(passed, self._tracker.is_simulated)
        judge.confirm_passed_time(longest_quiet_ms)
        self._walk.passed_plainly(last.number, bool(uses.restarted[row[-1]]))
        for event in run.events(uses.events_before_last_step(row[-1]), end):
            if isinstance(event, Handled):
                self._walk.take(event)
            elif isinstance(event, HeapMeasured):
                self._tracker.heap.take(event.free_bytes)
        self._tracker.passed_plainly(run.time_before(end), event_run.IDLED in run.kinds[begin:end])


class OneByOne:
    """Gives the tracker a run's events and the entries among them, in their order."""

    def __init__(
        self,
        tracker: Tracker,
        run: EventRun,
        noted: Sequence[entries.Entry],
        events_before: Integers,
    ) -> None:
        self._tracker, self._run, self._noted = tracker, run, noted
        self._events_before = events_before
        self.entry_count = self.event_count = 0  # that are done with

    def take_until(self, entry_count: int, event_count: int) -> None:
        events, taken = self._run.events(self.event_count, event_count), 0
        wanted = slice(self.entry_count, entry_count)
        places = (self._events_before[wanted] - self.event_count).tolist()
        for entry, place in zip(self._noted[wanted], places, strict=True):
            if place > taken:
                self._tracker.take_events(events[taken:place])
                taken = place
            self._tracker.take_entry(entry)
        self._tracker.take_events(events[taken:])
        self.entry_count, self.event_count = entry_count, event_count
