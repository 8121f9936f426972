"""A recording's entries in, evidence out. Live runs and later analysis both go through here."""

from holter.evidence import entries
from holter.evidence.evidence import Evidence
from holter.evidence.wiring import WiringBasis
from holter.judge.driven import DrivenWalk
from holter.judge.log_tracker import LogTracker
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.unmodelled import walk_for
from holter.judge.wired import WiredWalk
from holter.model.usage import UsageModel
from holter.recording.entry_columns import EntryColumns
from holter.recording.settings import Settings
from holter.recording.stretches import Stretches
from holter.sources.agent.source import AgentSource
from holter.sources.source import Source
from holter.sources.text.log_source import LogSource
from holter.sources.text.source import TextSource

_SUSPECT_SILENCE_MS = 10_000  # an agent that is polled speaks every second
_PIECE_BYTES = 2000  # with more events alive at once, Python's garbage collector takes a tenth


class EvidenceBuilder:
    """Hands received bytes to the source, and its events and the bench's entries to the judge."""

    def __init__(
        self,
        model: UsageModel,
        profile: str,
        driven: bool,
        path: str,
        source: Source | None = None,
        wired: bool = False,
    ) -> None:
        self.source = source or AgentSource()
        judge = StepJudge(Evidence(model, profile, link=self.source.health), path)
        driven_walk = WiredWalk if wired else DrivenWalk
        self.walk = driven_walk(judge) if driven else walk_for(judge)
        judge.evidence.from_text = isinstance(source, LogSource)
        self.tracker = (LogTracker if judge.evidence.from_text else Tracker)(self.walk)
        if isinstance(source, LogSource):
            judge.evidence.error_lines = source.error_lines
        if isinstance(source, LogSource | TextSource) and source.rules:
            rules = source.rules = source.rules.fresh()  # each source counts its own
            judge.evidence.rule_counts[rules.digest] = rules.counts
            basis = WiringBasis(rules=rules.digest, prints_states=rules.gives("to"))
            judge.group = judge.group._replace(wiring=basis)
        judge.evidence.segments = self.source.segments
        self.connection = entries.Connected(None, None)  # the latest
        self._heard_ms: int | None = None  # the latest frame, on this connection
        self._stretches = Stretches(self.source, self.tracker, self.walk)

    def follow_settings(self, settings: Settings) -> None:
        """Take in what the recording's header says, before the first entry."""
        self.tracker.clock_is_stepped = settings.clock == "stepped"
        if settings.plan:
            judge = self.tracker.judge
            judge.group = judge.group._replace(plan=settings.plan)
            judge.evidence.put_under(settings.plan)

    def take(self, host_ms: int, entry: entries.Entry) -> None:
        if isinstance(entry, entries.Received):
            data = entry.latin1.encode("latin-1")
            for start in range(0, len(data), _PIECE_BYTES):
                self._receive(data[start : start + _PIECE_BYTES], host_ms)
            return
        if isinstance(entry, entries.Connected):
            self.connection, self._heard_ms = entry, None
            self.source.connected(entry.baud, host_ms, entry.nonce)
        elif isinstance(entry, entries.Disconnected):
            self.source.health.disconnects += 1
            self._heard_ms = None
        elif isinstance(entry, entries.Closed):
            self._check_silence(host_ms)
        if events := self.source.note(entry):
            self.tracker.take_events(events)
        # A journal tells of other times than the host's, so what the host sees is no part of it.
        if not self.source.journals or isinstance(entry, entries.Trouble):
            self.tracker.take_entry(entry)
        elif isinstance(entry, entries.Closed) and self.source.is_collecting:
            self.tracker.warn("The device's journal was not collected to its end.")

    def take_all(self, columns: EntryColumns) -> None:
        """Take entries with the same effect as `take`, but long plain stretches as arrays."""
        self._stretches.take_all(columns, self.take, self._note_heard)

    def finish(self) -> Evidence:
        """Stop waiting for resends, and return the evidence. No entry may follow."""
        self.tracker.take_events(self.source.finish())
        self.tracker.finish()
        return self.tracker.evidence()

    def _note_heard(self, host_ms: int) -> None:
        self._heard_ms = host_ms

    def _check_silence(self, host_ms: int) -> None:
        silence_ms = 0 if self._heard_ms is None else host_ms - self._heard_ms
        if silence_ms > _SUSPECT_SILENCE_MS and not (self.tracker.excuse or self.walk.needs_host):
            self.tracker.warn(
                f"The device was silent for over {_SUSPECT_SILENCE_MS // 1000} s and may have hung."
                " No failure is counted for that without --silence."
            )

    def _receive(self, data: bytes, host_ms: int) -> None:
        frames, boots = self.source.frames, self.source.boots
        events = self.source.feed(data, host_ms)
        if self.source.frames != frames:
            if self.source.boots == boots:  # else the reset is counted
                self._check_silence(host_ms)
            self._heard_ms = host_ms
        if (first := self.source.first_frame_at) is not None:
            self.tracker.take_events(events[:first], may_delay=False)
            self.tracker.crashes.forget()
            events = events[first:]
        self.tracker.take_events(events)
