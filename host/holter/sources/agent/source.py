"""The agent as a source: what it sends is decoded, and is acknowledged once it is on the disk."""

from collections.abc import Set

from holter.evidence.events import Description, Event
from holter.evidence.evidence import SegmentName
from holter.sources.agent.command_sender import CommandSender
from holter.sources.agent.messages import VERSION
from holter.sources.agent.receiver import Receiver


class AgentSource(Receiver):
    """Both halves of the conversation with an agent."""

    def __init__(self, counted_segments: Set[SegmentName] = frozenset()) -> None:
        super().__init__(counted_segments)
        self.sender = CommandSender(self)
        self._statuses_at_hole = 0

    def connected(self, baud: int | None, host_ms: int, nonce: int | None = None) -> None:
        super().connected(baud, host_ms, nonce)
        if nonce is not None:
            self.sender.connected(nonce)

    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        events = super().feed(data, host_ms)
        self.refusal = ""
        if version := self.journal.decoder.unknown_version:
            self.refusal = f"the journal on {{port}} is of version {version}: upgrade Holter"
        elif self.unknown_version is not None and not self.frames:
            self.refusal = (
                f"the agent on {{port}} speaks version {self.unknown_version} of the protocol,"
                f" and this Holter version {VERSION}: upgrade Holter"
            )
        return events

    @property
    def is_collecting(self) -> bool:
        return self.journals and not self.journal.is_empty

    @property
    def caught_up(self) -> bool:
        """Whether every event that the agent is known to have recorded has arrived."""
        return bool(self.boot and self.boot.sequencer and self.boot.sequencer.caught_up)

    def note_hole(self) -> None:
        self._statuses_at_hole = self.statuses

    def resynchronised(self) -> Description | None:
        in_step = self.caught_up and self.statuses > self._statuses_at_hole
        return self.boot.description if self.boot and in_step else None

    def reply(self, now_s: float) -> bytes:
        return self.sender.due(now_s)

    @property
    def wants_commit(self) -> bool:
        return self.sender.wants_commit

    def committed(self) -> None:
        self.sender.mark_safe()
