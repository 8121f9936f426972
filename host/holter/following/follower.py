"""A recording's entries in, evidence out. Live runs and later analysis both go through here."""

from collections.abc import Set

from holter.evidence.evidence import Evidence
from holter.following.driven import DrivenWalk
from holter.following.ledger import Ledger
from holter.following.tracker import Tracker
from holter.following.unmodelled import walk_for
from holter.link.journal import SegmentName
from holter.link.receiver import Receiver
from holter.model.usage import UsageModel
from holter.recording import entries

_SUSPECT_SILENCE_MS = 10_000  # an agent that is polled speaks every second
_PIECE_BYTES = 2000  # with more events alive at once, Python's garbage collector takes a tenth


class Follower:
    def __init__(
        self,
        model: UsageModel,
        profile: str,
        driven: bool,
        path: str,
        counted_segments: Set[SegmentName] = frozenset(),
    ) -> None:
        self.receiver = Receiver(counted_segments)
        ledger = Ledger(Evidence(model, profile, link=self.receiver.health), path)
        self.walk = DrivenWalk(ledger) if driven else walk_for(ledger)
        self.tracker = Tracker(self.walk)
        ledger.evidence.segments = self.receiver.journal.counted
        self._heard_ms: int | None = None  # the latest frame, on this connection

    def take(self, host_ms: int, entry: entries.Entry) -> None:
        if isinstance(entry, entries.Received):
            data = entry.latin1.encode("latin-1")
            for start in range(0, len(data), _PIECE_BYTES):
                self._receive(data[start : start + _PIECE_BYTES], host_ms)
            return
        if isinstance(entry, entries.Connected):
            self._heard_ms = None
            self.receiver.connected(entry.baud, host_ms, entry.nonce)
        elif isinstance(entry, entries.Disconnected):
            self.receiver.health.disconnects += 1
            self._heard_ms = None
        elif isinstance(entry, entries.Closed):
            self._check_silence(host_ms)
        # A journal tells of other times than the host's, so what the host sees is no part of it.
        if not self.receiver.journals or isinstance(entry, entries.Trouble):
            self.tracker.take_entry(entry)
        elif isinstance(entry, entries.Closed) and not self.receiver.journal.is_empty:
            self.tracker.warn("The device's journal was not collected to its end.")

    def finish(self) -> Evidence:
        """Stop waiting for resends, and return the evidence. No entry may follow."""
        self.tracker.take_events(self.receiver.finish())
        self.tracker.finish()
        return self.tracker.evidence()

    def _check_silence(self, host_ms: int) -> None:
        silence_ms = 0 if self._heard_ms is None else host_ms - self._heard_ms
        if silence_ms > _SUSPECT_SILENCE_MS and not (self.tracker.excuse or self.walk.needs_host):
            self.tracker.warn(
                f"The device was silent for over {_SUSPECT_SILENCE_MS // 1000} s and may have hung."
                " No failure is counted for that without --silence."
            )

    def _receive(self, data: bytes, host_ms: int) -> None:
        frames, boot = self.receiver.frames, self.receiver.boot
        events = self.receiver.feed(data, host_ms)
        if self.receiver.frames != frames:
            if self.receiver.boot is boot:  # else the reset is counted
                self._check_silence(host_ms)
            self._heard_ms = host_ms
        if (first := self.receiver.first_frame_at) is not None:
            self.tracker.take_events(events[:first], may_delay=False)
            self.tracker.crashes.forget()
            events = events[first:]
        self.tracker.take_events(events)
