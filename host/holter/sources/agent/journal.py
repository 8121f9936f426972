"""Collects a device's journal. A segment counts once it has come whole, and only once."""

from collections.abc import Set

from holter.evidence.events import Event
from holter.evidence.evidence import SegmentName
from holter.evidence.link_health import LinkHealth
from holter.sources.agent.segment import SegmentDecoder

_MAX_LINES = 500_000


class JournalCollector:
    """Reads the journal segments that a device sends, counting each segment once."""

    def __init__(self, health: LinkHealth, counted_elsewhere: Set[SegmentName]) -> None:
        self.counted: set[SegmentName] = set()
        self.whole: SegmentName = (0, 0)  # the latest to have come whole, for the device to drop
        self.wanted: tuple[SegmentName, int] = ((0, 0), 0)  # and the offset of its next line
        self.is_empty = False  # the device has said so, and has sent nothing since
        self.decoder = SegmentDecoder(health)
        self._counted_elsewhere = counted_elsewhere
        self._lines: list[list[int]] = []

    def take_chunk(self, numbers: list[int]) -> list[Event]:
        self.is_empty = len(numbers) < 5
        if self.is_empty:
            return []
        _, identity, number, offset, after, *line = numbers
        name = (identity, number)
        if offset == 0 and name != self.wanted[0]:
            self.wanted, self._lines = (name, 0), []
        if (name, offset) != self.wanted or len(self._lines) > _MAX_LINES:
            return []
        if after != offset:
            self._lines.append(line)
            self.wanted = (name, after)
            return []
        lines = [*self._lines, line] if line else self._lines
        self.wanted, self._lines = ((identity, 0), 0), []
        return self._complete(name, lines)

    def _complete(self, name: SegmentName, lines: list[list[int]]) -> list[Event]:
        if name in self.counted or name in self._counted_elsewhere:
            self.whole = name
            return []
        follows_on = (name[0], name[1] - 1) == self.whole and self.whole in self.counted
        events = self.decoder.decode(lines, follows_on)
        if self.decoder.unknown_version is None:  # or it must stay on the device
            self.whole = name
            self.counted.add(name)
        return events
