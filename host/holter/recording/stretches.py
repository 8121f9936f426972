"""Finds long stretches of entries that the source and the judge can take as arrays."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from holter.evidence import entries
from holter.evidence.entries import Received
from holter.judge.driven import DrivenWalk
from holter.judge.driven_runs import DrivenRuns, OneByOne
from holter.judge.pace import Pace
from holter.judge.tracker import Tracker
from holter.judge.walk import Walk
from holter.judge.watched import WatchedWalk
from holter.judge.watched_runs import WatchedRuns
from holter.sources.source import Source

WORTHWHILE_BYTES = 1000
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


class Stretch(NamedTuple):
    """What was taken as arrays."""

    entry_count: int
    heard_ms: int  # when its last frame came


class Stretches:
    """Tries the quick way wherever it is likely to pay."""

    def __init__(self, source: Source, tracker: Tracker, walk: Walk) -> None:
        self._source, self._tracker, self._walk = source, tracker, walk
        self._pace = Pace(WORTHWHILE_BYTES, _MOST_BYTES)
        self._entries_to_pass_over = 0

    def take(self, timed: Sequence[tuple[int, entries.Entry]], begin: int) -> Stretch | None:
        """Take a stretch from this entry on. With None, that entry must be taken by itself."""
        if self._entries_to_pass_over or self._tracker.judge.listener:
            self._entries_to_pass_over = max(0, self._entries_to_pass_over - 1)
            return None
        reads: list[str] = []
        host_ms: list[int] = []
        noted: list[entries.Entry] = []
        reads_before: list[int] = []  # each of those
        byte_count, reach = 0, self._pace.reach
        step_entries = _STEP_ENTRIES if self._walk.needs_host else set()
        for time_ms, entry in map(timed.__getitem__, range(begin, len(timed))):
            if type(entry) is Received:
                read = entry.latin1
                reads.append(read)
                host_ms.append(time_ms)
                byte_count += len(read)
                if byte_count >= reach:
                    break
            elif type(entry) in step_entries:
                noted.append(entry)
                reads_before.append(len(reads))
            else:
                break
        if byte_count < WORTHWHILE_BYTES:
            self._entries_to_pass_over = max(0, len(reads) + len(noted) - 1)
            return None
        return self._take_reads(reads, host_ms, noted, reads_before)

    def _take_reads(
        self,
        reads: list[str],
        host_ms: list[int],
        noted: list[entries.Entry],
        reads_before: list[int],
    ) -> Stretch | None:
        # While a printed crash waits, it matters how the events were divided among the reads.
        plain = None if self._tracker.crashes.waiting else self._source.feed_plain(reads, host_ms)
        read_count = len(plain.events_after_read) if plain else 0
        self._pace.note(sum(map(len, reads[:read_count])))
        if read_count < len(reads):
            self._entries_to_pass_over = self._pace.singly - (not plain)
        if not plain:
            return None
        noted = noted[: bisect_left(reads_before, read_count)]
        events_before = np.append(0, plain.events_after_read)[reads_before[: len(noted)]]
        if isinstance(self._runs, WatchedRuns):
            self._runs.take(plain.run)
        elif self._runs:
            self._runs.take(plain.run, noted, events_before)
        else:
            singly = OneByOne(self._tracker, plain.run, noted, events_before)
            singly.take_until(len(noted), len(plain.run))
        return Stretch(read_count + len(noted), plain.heard_ms)

    @cached_property
    def _runs(self) -> WatchedRuns | DrivenRuns | None:
        """With pins, with no model, or with a driven device's timers, each step is judged alone."""
        walk = self._walk
        if type(walk) is WatchedWalk:
            return WatchedRuns(self._tracker, walk)
        if type(walk) is DrivenWalk and not walk.judge.model.timed_arcs:
            return DrivenRuns(self._tracker, walk)
        return None
