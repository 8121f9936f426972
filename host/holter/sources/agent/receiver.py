"""Bytes in, events out, with no I/O and no clock of its own.

The same bytes at the same host times always give the same events, so a recording replays exactly.
Every event that a device recorded comes out once and in order, or is covered by a `Gap`, or was
wiped by the reset that an `Attached` marks.
"""

from collections.abc import Sequence, Set

from holter.core.arrays import Integers
from holter.evidence.events import Attached, Console, Event
from holter.evidence.evidence import SegmentName
from holter.sources.agent.boot import Boot
from holter.sources.agent.frames import Splitter
from holter.sources.agent.journal import JournalCollector
from holter.sources.agent.messages import VERSION, Kind, parse_status
from holter.sources.agent.plain_frames import plain_frames
from holter.sources.source import PlainReads, Source

_BITS_PER_BYTE = 10  # with start and stop bits
_LOAD_WINDOW_MS = 2000
_IMPOSSIBLE_LOAD = 1.25  # buffers can make a full line look a little fuller
# Buffers may still hold frames from before we came. They are out of them within this time.
_STALE_MS = 1000


class Receiver(Source):
    """Decodes what the agent sends. It only listens."""

    def __init__(self, counted_segments: Set[SegmentName] = frozenset()) -> None:
        super().__init__()
        self.journal = JournalCollector(self.health, counted_segments)
        self.segments = self.journal.counted
        self.boot: Boot | None = None
        self.statuses = 0
        self.unknown_version: int | None = None
        self._splitter = Splitter()
        self._baud: int | None = None
        self._stale_until_ms: int | None = None
        self._nonce: int | None = None
        self._window = (0, 0)  # its start in host ms, and the bytes received by then

    def connected(self, baud: int | None, host_ms: int, nonce: int | None = None) -> None:
        """Note a new connection. `baud` is None where the line has no fixed rate.

        Until the device has repeated the first connection's nonce, its frames may be stale.
        """
        if self._stale_until_ms is None:
            self._stale_until_ms, self._nonce = host_ms + _STALE_MS, nonce
        self._baud = baud
        self._window = (host_ms, self.health.bytes_received)
        self.journal.is_empty = False
        if self.boot:
            self.boot.reconnected()

    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        self._measure_load(len(data), host_ms)
        events: list[Event] = []
        self.first_frame_at = None
        for part in self._splitter.feed(data):
            if isinstance(part, bytes):
                events.append(Console(part))
            elif part[0] & 7 == Kind.CHUNK and self.journals:
                self.frames += 1
                events += self.journal.take_chunk(part)
            else:
                boot, before = self.boot, len(events)
                events += self._unless_journalled(self._take(part, host_ms))
                if self.boot is not boot and self.boot and self.boot.first:
                    self.first_frame_at = before
        self.health.corrupt_frames += self._splitter.corrupt_frames
        self._splitter.corrupt_frames = 0
        return events

    def feed_plain(self, reads: Sequence[str], host_ms: Integers) -> PlainReads | None:
        boot, health = self.boot, self.health
        footing = boot.footing() if boot else None
        if not (boot and footing) or self.journals or self.unknown_version is not None:
            return None
        frames = plain_frames(self._splitter.unfinished, reads, host_ms, footing)
        if frames is None:
            return None
        self._measure_loads(reads[: len(frames.events_after_read)], host_ms.tolist())
        boot.take_plain(frames)
        self._splitter.unfinished = frames.unfinished
        self.frames += frames.frame_count
        self.statuses += frames.status_count
        if boot.claimed:
            health.peak_ring_load = max(health.peak_ring_load, frames.peak_ring_load)
        return PlainReads(frames.run, frames.events_after_read, frames.last_host_ms)

    def finish(self) -> list[Event]:
        """Return what was still waiting for a resend or a name. Nothing may be fed after this."""
        events = self._unless_journalled(self.boot.close(by_reset=False)) if self.boot else []
        text = self._splitter.finish()
        return [*events, Console(text)] if text else events

    def _take(self, numbers: list[int], host_ms: int) -> list[Event]:
        tag, kind = divmod(numbers[0], 8)
        if kind == Kind.STATUS and len(numbers) > 1 and numbers[1] != VERSION:
            self._refuse_version(numbers[1])
            return []
        status = parse_status(numbers) if kind == Kind.STATUS else None
        if self.unknown_version is not None and status is None:
            return []  # we cannot know what its other frames mean
        self.unknown_version = None
        is_batch = kind == Kind.EVENTS and len(numbers) > 2 and len(numbers) % 3 == 2
        is_name = kind == Kind.NAME and len(numbers) > 1
        if not (status or is_batch or is_name):
            self.health.corrupt_frames += kind <= Kind.NAME  # other kinds are a later agent's
            return []
        self.frames += 1
        events = []
        maybe_stale = self._nonce is not None and host_ms < (self._stale_until_ms or 0)
        if self.boot is None or (maybe_stale and not self.boot.owns(tag, status)):
            self.boot = Boot(tag, self.health, first=True)  # any other ended before we came
            self.boots += 1
        elif not self.boot.owns(tag, status):
            if tag == self.boot.tag:
                self.boot.forget_unplaced()
            events = self.boot.close(by_reset=True)
            self.boot = Boot(tag, self.health, first=False)
            self.boots += 1
            self.health.reboots += not self.journals
        if tag != self.boot.tag:  # it has taken our claim, so it is the boot that is running
            self._nonce = None
        self.boot.tag = tag
        if is_batch:
            return events + self.boot.take_batch(numbers, host_ms)
        if status is None:
            return events + self.boot.take_name(numbers)
        self.statuses += 1
        if status.nonce == self._nonce:
            self._nonce = None
        if self.boot.claimed:  # until then the ring is kept half full on purpose
            ring_load = status.held / status.capacity
            self.health.peak_ring_load = max(self.health.peak_ring_load, ring_load)
        return events + self.boot.take_status(status, host_ms)

    def _unless_journalled(self, events: list[Event]) -> list[Event]:
        """A device with a journal tells its resets and its time there, and must not do so twice."""
        description = self.boot.description if self.boot else None
        if description and description.journals != self.journals:
            self.journals = description.journals
            return [Attached(description, first=True), *([] if self.journals else events[1:])]
        return [] if self.journals else events

    def _refuse_version(self, version: int) -> None:
        self.unknown_version = version
        if self.boot and not self.statuses:  # all that came before was of that version too
            self.boot, self.frames = None, 0

    def _measure_loads(self, reads: Sequence[str], host_ms: Sequence[int]) -> None:
        """Most reads end no window, and need only be added up."""
        due_ms, begin = self._window[0] + _LOAD_WINDOW_MS, 0
        for index, read_ms in enumerate(host_ms[: len(reads)]):
            if read_ms >= due_ms:
                self.health.bytes_received += sum(map(len, reads[begin:index]))
                self._measure_load(0, read_ms)
                due_ms, begin = read_ms + _LOAD_WINDOW_MS, index
        self.health.bytes_received += sum(map(len, reads[begin:]))

    def _measure_load(self, byte_count: int, host_ms: int) -> None:
        began_ms, bytes_before = self._window
        health = self.health
        if host_ms - began_ms >= _LOAD_WINDOW_MS:
            rate = (health.bytes_received - bytes_before) * 1000 / (host_ms - began_ms)
            health.peak_bytes_per_s = max(health.peak_bytes_per_s, rate)
            load = health.peak_bytes_per_s * _BITS_PER_BYTE / self._baud if self._baud else 0.0
            # Native USB takes no notice of the baud rate, and shows that by outrunning it.
            health.peak_line_load = min(load, 1.0) if load < _IMPOSSIBLE_LOAD else 0.0
            self._window = (host_ms, self.health.bytes_received)
        self.health.bytes_received += byte_count
