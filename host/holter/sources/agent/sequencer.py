"""Puts one boot's events in order, each once, and says where some are gone for good."""

from collections.abc import Sequence

from holter.evidence.events import Gap
from holter.evidence.link_health import LinkHealth
from holter.sources.agent.messages import (
    COUNT_PERIOD,
    MAX_CAPACITY,
    SEQUENCE_PERIOD,
    Status,
    nearest,
)

Record = tuple[int, int, int]  # code, value, ticks in ms


class Sequencer:
    """Events that come early wait until those before them are resent, or are known to be gone."""

    def __init__(self, health: LinkHealth, first_number: int, joined_late: bool) -> None:
        self.next_number = first_number
        self._health = health
        self._joining = joined_late  # what happened before we first listened is not a loss
        self._early: dict[int, Record] = {}
        self._capacity = MAX_CAPACITY
        self._sent_until = self._recorded_until = first_number

    @property
    def behind(self) -> bool:
        """Whether the device has sent something that has not arrived."""
        return bool(self._early) or self.next_number < self._sent_until

    @property
    def caught_up(self) -> bool:
        """Whether all has arrived that the device had recorded at its latest status."""
        return not self._early and self.next_number >= self._recorded_until

    @property
    def at_status(self) -> bool:
        """Whether just as much has been released as the device had recorded at that status."""
        return self.next_number == self._recorded_until

    def take_batch(
        self, wrapped_first: int, records: list[Record], status: Status | None = None
    ) -> Sequence[Record | Gap]:
        """Take a batch that is near the latest one, or else near the status that followed it."""
        near = self._oldest_in(status) if status else self.next_number
        first = nearest(wrapped_first, near, SEQUENCE_PERIOD)
        if first == self.next_number and not self._early:
            self.take_in_order(len(records))
            return records
        for number, record in enumerate(records, first):
            if number < self.next_number or number in self._early:
                self._health.repeated_events += 1
            else:
                self._early[number] = record
        return [] if status else self._release(first + len(records) - self._capacity)

    def take_in_order(self, count: int) -> None:
        """Count events that come just when they are due."""
        self.next_number += count
        self._health.events += count
        self._joining &= not count

    def take_status(self, status: Status) -> Sequence[Record | Gap]:
        oldest = self._oldest_in(status)
        self._capacity = status.capacity
        self._sent_until = oldest + status.sent
        self._recorded_until = oldest + status.held
        return self._release(oldest)

    def give_up(self) -> Sequence[Record | Gap]:
        """Stop waiting for anything that has been sent."""
        return self._release(max([self._sent_until, *self._early]))

    def close(self, by_reset: bool) -> Sequence[Record | Gap]:
        """Give up for good. What the device held and we never got is lost with a reset."""
        on_wire = self._health.lost_on_wire
        until = self._recorded_until if by_reset else self._sent_until
        released = self._release(max([until, *self._early]))
        if by_reset:
            self._health.lost_in_reset += self._health.lost_on_wire - on_wire
            self._health.lost_on_wire = on_wire
        return released

    def _oldest_in(self, status: Status) -> int:
        return nearest(status.oldest, self.next_number, COUNT_PERIOD)

    def _release(self, gone_before: int) -> list[Record | Gap]:
        released: list[Record | Gap] = []
        for number in sorted(self._early):
            released += self._skip_to(min(number, gone_before))
            if number > self.next_number:
                break
            released.append(self._early.pop(number))
            self.take_in_order(1)
        return released + self._skip_to(gone_before)

    def _skip_to(self, number: int) -> list[Gap]:
        count = number - self.next_number
        if count <= 0:
            return []
        self.next_number = number
        if self._joining:
            return []
        self._health.lost_on_wire += count
        self._health.gaps += 1
        return [Gap(count)]
