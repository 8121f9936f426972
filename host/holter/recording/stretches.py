"""Finds long stretches of entries that the source and the judge can take as arrays."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from holter.core.arrays import running_total
from holter.evidence import entries
from holter.judge.driven import DrivenWalk
from holter.judge.driven_runs import DrivenRuns, OneByOne
from holter.judge.pace import Pace
from holter.judge.tracker import Tracker
from holter.judge.walk import Walk
from holter.judge.watched import WatchedWalk
from holter.judge.watched_runs import WatchedRuns
from holter.recording.entry_columns import EntryColumns
from holter.sources.source import Source

_WORTHWHILE_BYTES = 1000
_MOST_BYTES = 1 << 18  # more would be no quicker, and would take more memory
# These mean nothing to the source, so it may decode the reads on both sides of them at once.
_STEP_ENTRIES = {
    entries.UseBegan,
    entries.Waiting,
    entries.Stimulated,
    entries.Found,
    entries.StepEnded,
    entries.UseEnded,
}


class _Places:
    """Where the reads lie among some entries, and which entries end a stretch."""

    def __init__(self, columns: EntryColumns, allowed: set[type]) -> None:
        is_read = np.frombuffer(bytes(columns.is_read), np.bool_)
        self.of_reads, self.of_noted = np.flatnonzero(is_read), np.flatnonzero(~is_read)
        self.reads_before = running_total(is_read)  # each entry, and then the end
        self.bytes_before = running_total(np.fromiter(map(len, columns.reads), np.int64))
        self.read_ms = np.array(columns.host_ms)[is_read]
        is_allowed = bytes(map(allowed.__contains__, map(type, columns.noted)))
        self._stops = np.append(self.of_noted[~np.frombuffer(is_allowed, np.bool_)], len(columns))

    def stop_after(self, index: int) -> int:
        """Return the first entry, from this one on, that no stretch may hold."""
        return int(self._stops[np.searchsorted(self._stops, index)])

    def reads_from(self, index: int, most_bytes: int) -> slice:
        """Return the reads that a stretch from this entry may hold. The last may overrun."""
        first, last = self.reads_before[[index, self.stop_after(index)]]
        reached = np.searchsorted(self.bytes_before, self.bytes_before[first] + most_bytes)
        return slice(int(first), int(min(last, reached)))

    def byte_count(self, reads: slice) -> int:
        return int(self.bytes_before[reads.stop] - self.bytes_before[reads.start])


class Stretches:
    """Tries the quick way wherever it is likely to pay."""

    def __init__(self, source: Source, tracker: Tracker, walk: Walk) -> None:
        self._source, self._tracker, self._walk = source, tracker, walk
        self._pace = Pace(_WORTHWHILE_BYTES, _MOST_BYTES)
        self._to_take_singly = 0  # entries, before the next attempt

    def take_all(
        self,
        columns: EntryColumns,
        take_one: Callable[[int, entries.Entry], None],
        note_heard: Callable[[int], None],
    ) -> None:
        """`note_heard` is given the host's time at the last frame of each stretch."""
        places, index = _Places(columns, _STEP_ENTRIES if self._walk.needs_host else set()), 0
        while index < len(columns):
            if not self._to_take_singly:
                index = self._take_stretch(columns, places, index, note_heard)
                continue
            end = min(index + self._to_take_singly, len(columns))
            for host_ms, entry in columns.between(index, end, int(places.reads_before[index])):
                take_one(host_ms, entry)
            self._to_take_singly -= end - index
            index = end

    def _take_stretch(
        self, columns: EntryColumns, places: _Places, index: int, note_heard: Callable[[int], None]
    ) -> int:
        """Take what can be taken from this entry on, and return the index of the next."""
        offered = places.reads_from(index, self._pace.reach)
        if places.byte_count(offered) < _WORTHWHILE_BYTES:
            self._to_take_singly = max(1, places.stop_after(index) - index)
            return index
        plain = None
        # While a printed crash waits, it matters how the events are divided among the reads.
        if not self._tracker.crashes.waiting:
            plain = self._source.feed_plain(columns.reads[offered], places.read_ms[offered])
        taken = slice(offered.start, offered.start + (len(plain.events_after_read) if plain else 0))
        self._pace.note(places.byte_count(taken))
        self._to_take_singly = 0 if taken == offered else self._pace.singly
        if not plain:
            return index

        end = int(places.of_reads[taken.stop - 1]) + 1
        among = slice(index - taken.start, end - taken.stop)
        noted, reads_before = columns.noted[among], places.reads_before[places.of_noted[among]]
        events_before = np.append(0, plain.events_after_read)[reads_before - taken.start]
        if isinstance(self._runs, WatchedRuns):
            self._runs.take(plain.run)
        elif self._runs:
            self._runs.take(plain.run, noted, events_before)
        else:
            singly = OneByOne(self._tracker, plain.run, noted, events_before)
            singly.take_until(len(noted), len(plain.run))
        note_heard(plain.heard_ms)
        return end

    @cached_property
    def _runs(self) -> WatchedRuns | DrivenRuns | None:
        """With pins, with no model, or with a driven device's timers, each step is judged alone."""
        walk = self._walk
        if walk.judge.listener:  # it must be told of every step
            return None
        if type(walk) is WatchedWalk:
            return WatchedRuns(self._tracker, walk)
        if type(walk) is DrivenWalk and not walk.judge.model.timed_arcs:
            return DrivenRuns(self._tracker, walk)
        return None
