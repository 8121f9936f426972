"""Follows a recording across its holes, with nothing invented.

What a hole hides may be a stimulus, or the word that a reset was planned. So the use in progress
gets a gap, and nothing is judged until the device has shown which boot it is in, all its events
are in order again and, if it is driven, a new use begins.
"""

from dataclasses import asdict
from datetime import UTC, datetime
from itertools import dropwhile

from holter.core.errors import located
from holter.evidence import entries
from holter.evidence.events import Attached, Description
from holter.evidence.evidence import Evidence
from holter.recording.digests import joined
from holter.recording.entry_columns import EntryColumns
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import RecordingReader

_HOLE = entries.Trouble("the recording is damaged here", gap=True)
_SPANS_NAMED = 5


def salvaged_evidence(reader: RecordingReader, builder: EvidenceBuilder) -> Evidence:
    """Return the evidence in all that is sound, with its problems, which are also its warnings."""
    salvager = _Salvager(builder, reader.header.driven)
    for columns, follows_on in joined(reader.sound_blocks()):
        if not follows_on:
            salvager.forget_state()
        salvager.take_all(columns)
    evidence = salvager.finish(bool(reader.problems))
    problems = list(reader.problems)
    if problems:
        problems.append(f"failures may be missing {salvager.doubtful_times()}")
    evidence.problems += [located(problem, reader.path) for problem in problems]
    evidence.warnings[:0] = [*evidence.problems, *(located(r, reader.path) for r in reader.remarks)]
    return evidence


class _Salvager:
    def __init__(self, builder: EvidenceBuilder, driven: bool) -> None:
        self._builder = builder
        self._source = builder.source
        self._driven = driven
        self._connection = builder.connection
        self._judged_ms: int | None = None  # the time of the latest entry that was judged
        self._spans: list[str] = []
        self._out_of_step = self._closed = False
        self._health_at_hole = asdict(self._source.health)

    def forget_state(self) -> None:
        self._source.note_hole()
        if not self._out_of_step:
            self._out_of_step, self._health_at_hole = True, asdict(self._source.health)
            self._connection = self._builder.connection
            self._builder.take(self._judged_ms or 0, _HOLE)

    def take_all(self, columns: EntryColumns) -> None:
        if self._out_of_step:
            columns = EntryColumns.of(dropwhile(lambda timed: self._passes_over(*timed), columns))
        if columns:
            self._builder.take_all(columns)
            self._judged_ms = columns.host_ms[-1]
            self._closed = not columns.is_read[-1] and isinstance(columns.noted[-1], entries.Closed)

    def _passes_over(self, host_ms: int, entry: entries.Entry) -> bool:
        """Return whether the entry is still too soon after a hole to be judged."""
        if isinstance(entry, entries.Connected):
            self._connection = entry
        may_begin = isinstance(entry, entries.UseBegan) or not self._driven
        description = self._source.resynchronised() if may_begin else None
        if description is not None:
            self._resynchronise(host_ms, description)
        elif isinstance(entry, entries.Received):
            self._source.feed(entry.latin1.encode("latin-1"), host_ms)
        return description is None

    def finish(self, damaged: bool) -> Evidence:
        if self._out_of_step:
            self._restore_health()
            return self._builder.tracker.evidence()
        if damaged and not self._closed:
            self._builder.take(self._judged_ms or 0, _HOLE)
        return self._builder.finish()

    def doubtful_times(self) -> str:
        spans = self._spans[:_SPANS_NAMED]
        if self._spans[_SPANS_NAMED:]:
            spans.append(f"{len(self._spans) - _SPANS_NAMED:,} more times")
        if self._out_of_step or not (self._closed and spans):
            spans.append(f"from {_clock(self._judged_ms)} on")
        return ", ".join(spans)

    def _resynchronise(self, host_ms: int, description: Description) -> None:
        self._out_of_step = False
        self._spans.append(f"from {_clock(self._judged_ms)} to {_clock(host_ms)}")
        self._restore_health()
        builder = self._builder
        builder.take(host_ms, self._connection)  # the hole was no silence of the device's
        builder.tracker.take_event(Attached(description, first=True))
        if not self._driven:  # a reset that comes now may have been announced in the hole
            builder.take(host_ms, entries.Resetting("not known"))

    def _restore_health(self) -> None:
        """What the hole took was not lost on the wire."""
        vars(self._source.health).update(self._health_at_hole)


def _clock(host_ms: int | None) -> str:
    if host_ms is None:
        return "its beginning"
    return f"{datetime.fromtimestamp(host_ms / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC"
