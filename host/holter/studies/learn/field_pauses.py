"""How long devices in the field were left alone before each stimulus.

A pause runs from one step to the next, by the device's clock or a table's times. It counts only if
both of its ends were seen: none is measured across lost events, a reset or a fatal failure. As for
operating time, nothing tells how long the first step of a table's use took.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from holter.evidence import entries, events
from holter.evidence.evidence import SegmentName
from holter.recording.file import RecordingReader
from holter.recording.judging import source_for
from holter.sources.source import Source
from holter.sources.table.step_table import StepRow
from holter.tables.table import Table
from holter.tables.times import TimeReader
from holter.tables.words import Result, parse_result

_LOSES_TRACK = (events.Gap, events.Attached, events.Interrupted)


@dataclass
class Pauses:
    """The sums from which the mean and the spread of some pauses follow."""

    count: int = 0
    total_ms: float = 0
    squares_ms2: float = 0

    def add(self, pause_ms: float) -> None:
        self.merge(Pauses(1, pause_ms, pause_ms * pause_ms))

    def merge(self, other: "Pauses") -> None:
        self.count += other.count
        self.total_ms += other.total_ms
        self.squares_ms2 += other.squares_ms2

    @property
    def mean_ms(self) -> float:
        return self.total_ms / self.count

    @property
    def deviation_ms(self) -> float:
        return math.sqrt(max(0.0, self.squares_ms2 / self.count - self.mean_ms * self.mean_ms))


FieldPauses = defaultdict[tuple[str, str], Pauses]  # by state and stimulus


def add_recorded_pauses(paths: Sequence[Path], start: str, pauses: FieldPauses) -> None:
    counted_segments: set[SegmentName] = set()  # a journal may have been collected twice
    for reader in map(RecordingReader, paths):
        source = source_for(reader.header, frozenset(counted_segments))
        state, since_ms = None, 0
        for event in _events(reader, source):
            if isinstance(event, events.Transition):
                if state is not None:  # an interrupt's event may be a little out of order
                    pauses[state, event.stimulus].add(max(0, event.time_ms - since_ms))
                state, since_ms = event.state, event.time_ms
            elif isinstance(event, events.Started):
                state, since_ms = start, event.time_ms
            elif isinstance(event, _LOSES_TRACK) or (
                isinstance(event, events.Failed) and event.fatal
            ):
                state = None
        counted_segments |= source.segments


def _events(reader: RecordingReader, source: Source) -> Iterator[events.Event]:
    """Yield the recording's events, up to its first damage."""
    for block in reader.sound_blocks():
        if not block.follows_on:
            return
        for host_ms, entry in block.entries:
            if isinstance(entry, entries.Received):
                yield from source.feed(entry.latin1.encode("latin-1"), host_ms)
            elif isinstance(entry, entries.Connected):
                source.connected(entry.baud, host_ms, entry.nonce)
    yield from source.finish()


def add_table_pauses(table: Table, pauses: FieldPauses) -> None:
    """A table whose times cannot be read still has its steps, so that is only a warning."""
    if table.headings.keys().isdisjoint(("time", "date")):
        return
    times = TimeReader(
        table.unit("time"), table.delimiter, lambda: (StepRow(*cells).moment for _, cells in table)
    )
    found: FieldPauses = defaultdict(Pauses)
    latest: dict[tuple[str, str, str], tuple[str, float]] = {}  # each use's state, and since when
    for line, cells in table:
        row = StepRow(*cells)
        use = (row.device, row.build, row.use)
        state, since_s = latest.pop(use, (None, 0.0))
        if not row.moment or parse_result(row.result) is not Result.PASS:
            continue
        try:
            seconds = times.seconds(row.moment)
            if state is not None and seconds < since_s:
                raise ValueError("this time is before that of the use's last row")
        except ValueError as error:
            table.warn(f"no waits are learned from this table: {error}", line)
            return
        if state == row.source:
            found[row.source, row.stimulus].add(1000 * (seconds - since_s))
        latest[use] = (row.target, seconds)
    for key, each in found.items():
        pauses[key].merge(each)
