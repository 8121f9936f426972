"""How long devices in the field were left alone before each stimulus.

A pause runs from one step to the next, by the device's clock or a table's times. It counts only if
both of its ends were seen: none is measured across lost events, a reset or a fatal failure. As for
operating time, nothing tells how long the first step of a table's use took.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from holter.evidence import entries, events
from holter.evidence.evidence import SegmentName
from holter.recording.file import RecordingReader
from holter.recording.judging import read_by, source_for
from holter.sources.source import Source
from holter.sources.table.step_row import StepRow
from holter.sources.text.log_file import Life, text_blocks
from holter.sources.text.log_source import LogSource
from holter.sources.text.rules import Rules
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


def add_recorded_pauses(
    paths: Sequence[Path], start: str, pauses: FieldPauses, rules: Rules | None = None
) -> None:
    counted_segments: set[SegmentName] = set()  # a journal may have been collected twice
    for reader in map(RecordingReader, paths):
        source = source_for(read_by(rules, reader.header), frozenset(counted_segments))
        _add_pauses(_events(reader, source), start, pauses)
        counted_segments |= source.segments


def add_log_pauses(life: Life, start: str, pauses: FieldPauses, rules: Rules | None) -> None:
    source, found = LogSource(rules and rules.fresh(), live=False), FieldPauses(Pauses)
    _add_pauses(_log_events(life, source), start, found)
    for key, each in found.items() if source.clock.now_ms else ():
        pauses[key].merge(each)


def _add_pauses(happenings: Iterable[events.Event], start: str, pauses: FieldPauses) -> None:
    state, since_ms = None, 0
    for event in happenings:
        if isinstance(event, events.Transition | events.StatePrinted):
            if event.stimulus is None and event.state == state:
                continue
            if state is not None:  # an interrupt's event may be a little out of order
                pauses[state, event.stimulus or event.state].add(max(0, event.time_ms - since_ms))
            state, since_ms = event.state, event.time_ms
        elif isinstance(event, events.Started):
            state, since_ms = start, event.time_ms
        elif isinstance(event, _LOSES_TRACK) or (isinstance(event, events.Failed) and event.fatal):
            state = None


def _log_events(life: Life, source: LogSource) -> Iterator[events.Event]:
    for piece in life:
        if piece.after_break:
            yield from source.interrupt()
        to_skip = piece.skipped_bytes
        for block in text_blocks(piece.path):
            yield from source.feed(block[to_skip:], host_ms=0)
            to_skip = max(0, to_skip - len(block))
    yield from source.finish()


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
            else:
                yield from source.note(entry)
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
