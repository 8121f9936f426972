"""Follows a recording across its holes, with nothing invented.

What a hole hides may be a stimulus, or the word that a reset was planned. So the use in progress
gets a gap, and nothing is judged until the device has shown which boot it is in, all its events
are in order again and, if it is driven, a new use begins.
"""

from dataclasses import asdict
from datetime import UTC, datetime

from holter.errors import located
from holter.evidence.evidence import Evidence
from holter.following.follower import Follower
from holter.link.events import Attached
from holter.recording import entries
from holter.recording.file import RecordingReader

_HOLE = entries.Trouble("the recording is damaged here", gap=True)
_SPANS_NAMED = 5


def salvaged_evidence(reader: RecordingReader, follower: Follower) -> Evidence:
    """Return the evidence in all that is sound, with its flaws, which are also its warnings."""
    bridge = _Bridge(follower, reader.header.driven)
    for block in reader.sound_blocks():
        if not block.follows_on:
            bridge.lose_footing()
        for host_ms, entry in block.entries:
            bridge.take(host_ms, entry)
    evidence = bridge.finish(bool(reader.problems))
    problems = list(reader.problems)
    if problems:
        problems.append(f"failures may be missing {bridge.doubtful_times()}")
    evidence.flaws += [located(problem, reader.path) for problem in problems]
    evidence.warnings[:0] = [*evidence.flaws, *(located(r, reader.path) for r in reader.remarks)]
    return evidence


class _Bridge:
    def __init__(self, follower: Follower, driven: bool) -> None:
        self._follower = follower
        self._receiver = follower.receiver
        self._driven = driven
        self._connection = entries.Connected(None, None)
        self._judged_ms: int | None = None  # the time of the latest entry that was judged
        self._spans: list[str] = []
        self._adrift = self._closed = False
        self._statuses_at_hole = 0
        self._health_at_hole = asdict(self._receiver.health)

    def lose_footing(self) -> None:
        self._statuses_at_hole = self._receiver.statuses
        if not self._adrift:
            self._adrift, self._health_at_hole = True, asdict(self._receiver.health)
            self._follower.take(self._judged_ms or 0, _HOLE)

    def take(self, host_ms: int, entry: entries.Entry) -> None:
        if isinstance(entry, entries.Connected):
            self._connection = entry
        if self._adrift:
            may_begin = isinstance(entry, entries.UseBegan) or not self._driven
            if not (may_begin and self._in_step()):
                if isinstance(entry, entries.Received):
                    self._receiver.feed(entry.latin1.encode("latin-1"), host_ms)
                return
            self._find_footing(host_ms)
        self._judged_ms, self._closed = host_ms, isinstance(entry, entries.Closed)
        self._follower.take(host_ms, entry)

    def finish(self, flawed: bool) -> Evidence:
        if self._adrift:
            self._restore_health()
            return self._follower.tracker.evidence()
        if flawed and not self._closed:
            self._follower.take(self._judged_ms or 0, _HOLE)
        return self._follower.finish()

    def doubtful_times(self) -> str:
        spans = self._spans[:_SPANS_NAMED]
        if self._spans[_SPANS_NAMED:]:
            spans.append(f"{len(self._spans) - _SPANS_NAMED:,} more times")
        if self._adrift or not (self._closed and spans):
            spans.append(f"from {_clock(self._judged_ms)} on")
        return ", ".join(spans)

    def _in_step(self) -> bool:
        boot = self._receiver.boot
        if not (boot and boot.description and boot.sequencer):
            return False
        return self._receiver.statuses > self._statuses_at_hole and boot.sequencer.caught_up

    def _find_footing(self, host_ms: int) -> None:
        assert self._receiver.boot
        self._adrift = False
        self._spans.append(f"from {_clock(self._judged_ms)} to {_clock(host_ms)}")
        self._restore_health()
        follower = self._follower
        follower.take(host_ms, self._connection)  # the hole was no silence of the device's
        follower.tracker.take_event(Attached(self._receiver.boot.description, first=True))
        if not self._driven:  # a reset that comes now may have been announced in the hole
            follower.take(host_ms, entries.Resetting("not known"))

    def _restore_health(self) -> None:
        """What the hole took was not lost on the wire."""
        vars(self._receiver.health).update(self._health_at_hole)


def _clock(host_ms: int | None) -> str:
    if host_ms is None:
        return "its beginning"
    return f"{datetime.fromtimestamp(host_ms / 1000, UTC):%Y-%m-%d %H:%M:%S} UTC"
