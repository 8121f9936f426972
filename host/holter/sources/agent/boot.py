"""One boot of a device: its frames in, its events out, once it has described itself.

- A batch of records waits until a recent status can place it in the sequence.
- Events wait until the device's names have arrived, unless too many pile up or the boot ends.
- A missing batch is awaited for a limited time, and then becomes a gap.
- An event whose names never arrived counts as lost. A failure needs no name, and still counts.
"""

from collections.abc import Iterable
from itertools import accumulate, count

from holter.evidence.events import Attached, Description, Event, Gap, Idled
from holter.evidence.link_health import LinkHealth
from holter.sources.agent import naming
from holter.sources.agent.clock import Clock
from holter.sources.agent.frames import unzigzag
from holter.sources.agent.messages import (
    COUNT_PERIOD,
    MAX_NAMES,
    SEQUENCE_PERIOD,
    STATUS_LIFE_MS,
    TABLES,
    Status,
    nearest,
)
from holter.sources.agent.plain_frames import Footing, PlainFrames
from holter.sources.agent.sequencer import Record, Sequencer

MAX_UNNAMED_EVENTS = 100_000
_MAX_BATCHES_BEFORE_STATUS = 3000
_MAX_NAME_BYTES = 400
_TOO_LARGE_FOR_ARRAYS = 1 << 50  # no agent sends such a number, but a frame can hold one
# How long to wait for a resend. A device that no host has claimed is not going to send one.
_RESEND_WAIT_MS = {False: 3000, True: 15_000}

_Timed = Record | Event  # a record with its time unwrapped, or an event that needs no more


class Boot:
    """What the host knows of the agent between one reset of the device and the next."""

    def __init__(self, tag: int, health: LinkHealth, first: bool) -> None:
        self.tag = tag
        self.status: Status | None = None
        self.description: Description | None = None
        self.sequencer: Sequencer | None = None
        self._health = health
        self.first = first
        self._announced = False
        self._clock = Clock()
        self._names: dict[int, str] = {}
        self._before_status: list[tuple[int, list[Record]]] = []
        self._status_host_ms = 0
        self._unnamed: list[_Timed] = []
        self._behind_since_ms: int | None = None
        self._dropped = 0  # at the device, as far as is accounted for
        self._drops_are_ours = True  # and not from before we first listened

    @property
    def claimed(self) -> bool:
        return bool(self.tag & 1)

    @property
    def name_count(self) -> int:
        return len(self._names)

    @property
    def first_missing_name(self) -> int:
        return next(index for index in count() if index not in self._names)

    def owns(self, tag: int, status: Status | None) -> bool:
        """Whether a frame is of this boot. Only a reset undoes a claim, or lowers a count."""
        if tag not in (self.tag, self.tag | 1):
            return False
        if status is None or self.status is None:
            return True
        recorded = self.status.oldest + self.status.held
        recorded_now = nearest(status.oldest + status.held, recorded, COUNT_PERIOD)
        return status.boot == self.status.boot and recorded_now >= recorded

    def take_batch(self, numbers: list[int], host_ms: int) -> list[Event]:
        records = list(zip(numbers[2::3], numbers[3::3], accumulate(numbers[4::3]), strict=True))
        in_doubt = self._before_status or abs(host_ms - self._status_host_ms) > STATUS_LIFE_MS
        if self.sequencer is None or in_doubt:
            self._before_status.append((numbers[1], records))
            if len(self._before_status) > _MAX_BATCHES_BEFORE_STATUS:
                self._place_batches(None)
        else:
            self._time(self.sequencer.take_batch(numbers[1], records))
            self._give_up_if_overdue(self.sequencer, host_ms)
            self._count_missed_drops(self.sequencer)
        return self._named()

    def footing(self) -> Footing | None:
        """Return where the boot stands, if nothing is missing, waiting or in doubt."""
        status, sequencer, time_ms = self.status, self.sequencer, self._clock.steady_ms
        if not (self.description and status and sequencer) or time_ms is None:
            return None
        if sequencer.behind or self._before_status or self._unnamed:
            return None
        if not self._drops_are_ours or (status.dropped - self._dropped) % COUNT_PERIOD:
            return None
        if max(self.tag, abs(sequencer.next_number), abs(time_ms)) >= _TOO_LARGE_FOR_ARRAYS:
            return None
        return Footing(
            self.tag, self.description, status, self._status_host_ms, sequencer.next_number, time_ms
        )

    def take_plain(self, frames: PlainFrames) -> None:
        """Go on to the end of frames that were decoded at once, from this boot's footing."""
        assert self.sequencer
        self.sequencer.take_in_order(frames.record_count)
        if frames.status:
            self.status, self._status_host_ms = frames.status, frames.status_host_ms
            self._clock.at_status(frames.status.time_ms, frames.status_host_ms)
            self.sequencer.take_status(frames.status)
        self._clock.caught_up(frames.run.time_before(len(frames.run)))
        self._behind_since_ms = None

    def take_status(self, status: Status, host_ms: int) -> list[Event]:
        self.status, self._status_host_ms = status, host_ms
        now_ms = self._clock.at_status(status.time_ms, host_ms)
        sequencer = self._place_batches(status)
        self._time(sequencer.take_status(status))
        self._give_up_if_overdue(sequencer, host_ms)
        self._count_missed_drops(sequencer)
        if sequencer.caught_up:
            self._clock.caught_up(now_ms)
            self._unnamed.append(Idled(now_ms))
        return self._described()

    def take_name(self, numbers: list[int]) -> list[Event]:
        index, text = numbers[1], numbers[2:]
        if index < MAX_NAMES * TABLES and len(text) <= _MAX_NAME_BYTES:
            self._names[index] = bytes(byte & 0xFF for byte in text).decode(errors="replace")
        return self._described()

    def reconnected(self) -> None:
        self._behind_since_ms = None

    def forget_unplaced(self) -> None:
        """The next boot has the same tag, so batches that await a status could be of either."""
        self._before_status.clear()

    def close(self, by_reset: bool) -> list[Event]:
        """Return what was still waiting, for a resend or for names that will not come now."""
        if self.sequencer or self._before_status:
            self._time(self._place_batches(None).close(by_reset))
        return self._named(force=True)

    def _place_batches(self, status: Status | None) -> Sequencer:
        self.sequencer = self.sequencer or self._begin_sequence(status)
        for start, records in self._before_status:
            self._time(self.sequencer.take_batch(start, records, status))
        self._before_status.clear()
        return self.sequencer

    def _begin_sequence(self, status: Status | None) -> Sequencer:
        first_number = 0
        if self.first:
            starts = [start for start, _ in self._before_status[:1]]
            oldest = status.oldest if status else starts[0]
            first_number = min([oldest, *(nearest(s, oldest, SEQUENCE_PERIOD) for s in starts)])
        self._drops_are_ours = first_number == 0
        return Sequencer(self._health, first_number, joined_late=self.first)

    def _give_up_if_overdue(self, sequencer: Sequencer, host_ms: int) -> None:
        if not sequencer.behind:
            self._behind_since_ms = None
        elif self._behind_since_ms is None:
            self._behind_since_ms = host_ms
        elif host_ms - self._behind_since_ms > _RESEND_WAIT_MS[self.claimed]:
            self._behind_since_ms = None
            self._time(sequencer.give_up())

    def _count_missed_drops(self, sequencer: Sequencer) -> None:
        """A mark of loss can itself be lost, in a gap that is flagged. The status has the sum."""
        if self.status and sequencer.at_status:
            missed = max(0, nearest(self.status.dropped - self._dropped, 0, COUNT_PERIOD))
            self._dropped += missed
            self._health.lost_at_device += missed * self._drops_are_ours
            self._drops_are_ours = True

    def _time(self, records: Iterable[Record | Gap]) -> None:
        for record in records:
            if isinstance(record, Gap):
                self._unnamed.append(record)
                self._clock.lose_track()
            else:
                code, value, ticks_ms = record
                if code == naming.LOST:
                    self._dropped += unzigzag(value)
                elif naming.follows_loss(code):
                    self._unnamed.append(Gap(0))
                # A record that was cut off has the time of whatever its slot held before.
                self._unnamed.append((code, value, self._clock.at_event(ticks_ms) if code else 0))
                self._behind_since_ms = None  # resends are getting through

    def _described(self) -> list[Event]:
        if self.description is None and self.status:
            total = sum(self.status.table_sizes)
            if len(self._names) >= total and self.first_missing_name >= total:
                self.description = naming.description_from(self._names, self.status.table_sizes)
                if self._announced:  # nameless, when too much had piled up
                    return [self.description, *self._named()]
        return self._named()

    def _named(self, force: bool = False) -> list[Event]:
        if not (self.description or force or len(self._unnamed) > MAX_UNNAMED_EVENTS):
            return []
        named: list[Event] = [] if self._announced else [Attached(self.description, self.first)]
        self._announced = True
        named += [self._event(*item) if type(item) is tuple else item for item in self._unnamed]  # type: ignore[misc]
        self._unnamed.clear()
        return named

    def _event(self, code: int, value: int, time_ms: int) -> Event:
        if self.description is None and 0 < code < naming.FAILURE:
            # It arrived, but its names never did. Failures need none, and still count.
            self._health.events -= 1
            self._health.lost_on_wire += 1
            self._health.gaps += 1
            return Gap(1)
        event = naming.event_from(code, value, time_ms, self.description or Description())
        if isinstance(event, Gap):
            self._health.lost_at_device += event.lost
            self._health.gaps += 1
        return event
