"""Takes many reads at once, for as long as their frames leave nothing to decide.

A frame is plain if it is of the boot that is being followed, comes soon after a status, and is:

- a batch that is the next in order, with no mark of loss, whose times go forwards; or
- a status that tells of no new boot, loss or unreceived event.

The first read that holds anything else is left to the receiver, with all that follow it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from holter.core.arrays import Booleans, Integers, leading, running_total
from holter.evidence.event_run import EventRun
from holter.evidence.events import Description
from holter.sources.agent.clock import STEADY_SPAN_MS
from holter.sources.agent.frame_arrays import FrameArrays, end_of_begun_frame, leading_frames
from holter.sources.agent.messages import (
    COUNT_PERIOD,
    SEQUENCE_PERIOD,
    STATUS_LIFE_MS,
    TICKS_PERIOD_MS,
    Kind,
    Status,
    parse_status,
)
from holter.sources.agent.run_naming import IDLE, marks_loss, named_run

_BATCH_HEAD = 2  # numbers before the records, which have three each
_STATUS_NUMBERS = 15
_OLDEST, _SENT, _HELD, _TIME = 5, 6, 7, 9  # places among a status's numbers
_UNCHANGING = (1, 2, 3, 8, 10, 11, 12, 13, 14)


class Footing(NamedTuple):
    """Where a boot stands when nothing is missing, waiting or in doubt."""

    tag: int
    description: Description
    status: Status
    status_host_ms: int
    next_number: int  # of an event
    time_ms: int  # of the latest event


class PlainFrames(NamedTuple):
    """What some plain frames held, and what the receiver must know to go on after them."""

    run: EventRun
    events_after_read: Integers
    unfinished: bytes  # the beginning of a frame, at the end of the last read
    frame_count: int
    last_host_ms: int
    record_count: int
    status_count: int
    status: Status | None  # the last
    status_host_ms: int
    peak_ring_load: float


def plain_frames(
    unfinished: bytes, reads: Sequence[str], host_ms: Integers, footing: Footing
) -> PlainFrames | None:
    """Return the frames of the first reads that hold only plain ones, if there are any."""
    data = unfinished + "".join(reads).encode("latin-1")
    read_ends = len(unfinished) + np.cumsum(np.fromiter(map(len, reads), np.int64, len(reads)))
    arrays = leading_frames(data)
    frame_ends = arrays.byte_bounds[1:]
    if not len(frame_ends):
        return None
    frames = _Frames(arrays, host_ms[np.searchsorted(read_ends, frame_ends)], footing)

    plain_end = end_of_begun_frame(data, int(arrays.byte_bounds[frames.plain_count()]))
    read_ends = read_ends[read_ends <= plain_end]
    frames_after_read = np.searchsorted(frame_ends, read_ends, "right")
    count = int(frames_after_read.max(initial=0))
    if not count:
        return None

    statuses = frames.statuses[frames.statuses < count]
    last = int(statuses.max(initial=0))
    last_numbers = arrays.numbers[arrays.number_bounds[last] : arrays.number_bounds[last + 1]]
    return PlainFrames(
        frames.run(count),
        frames.event_bounds[frames_after_read],
        data[arrays.byte_bounds[count] : read_ends[-1]],
        count,
        int(frames.host_ms[count - 1]),
        int(frames.record_bounds[count]),
        len(statuses),
        parse_status(last_numbers.tolist()) if len(statuses) else None,
        int(frames.host_ms[last]),
        int(frames.held[: len(statuses)].max(initial=0)) / footing.status.capacity,
    )


class _Frames:
    """Sound frames, read on the assumption that all of them are plain."""

    def __init__(self, arrays: FrameArrays, host_ms: Integers, footing: Footing) -> None:
        self.host_ms = host_ms
        self._footing = footing
        self._numbers = arrays.numbers
        self._begins, sizes = arrays.number_bounds[:-1], np.diff(arrays.number_bounds)
        kinds = self._numbers[self._begins] - 8 * footing.tag
        self._is_batch = (kinds == Kind.EVENTS) & (sizes > _BATCH_HEAD) & (sizes % 3 == _BATCH_HEAD)
        self._is_status = (kinds == Kind.STATUS) & (sizes >= _STATUS_NUMBERS)
        self.statuses = np.flatnonzero(self._is_status)

        event_counts = np.where(self._is_batch, sizes // 3, 0)
        self.record_bounds = running_total(event_counts)
        self._next_numbers = footing.next_number + self.record_bounds[:-1]
        self.held = self._of_statuses(_HELD)
        # Of the events that the device holds at a status, how many have arrived.
        self._arrived = self._next_numbers[self.statuses] - self._of_statuses(_OLDEST)
        self._arrived %= COUNT_PERIOD
        event_counts[self.statuses] = self._arrived >= self.held  # it has idled
        self.event_bounds = running_total(event_counts)
        self._read_events(event_counts)

    def plain_count(self) -> int:
        is_plain = self._is_batch.copy()
        wrapped_firsts = self._numbers[self._begins[is_plain] + 1]
        is_plain[is_plain] = (wrapped_firsts - self._next_numbers[is_plain]) % SEQUENCE_PERIOD == 0
        is_plain[self.statuses] = self._plain_statuses()

        status_ms = np.concatenate(([self._footing.status_host_ms], self.host_ms[self.statuses]))
        status_before_ms = status_ms[running_total(self._is_status)[:-1]]
        is_plain &= abs(self.host_ms - status_before_ms) <= STATUS_LIFE_MS

        is_plain_event = (np.diff(self._clock_ms) >= 0) & ~marks_loss(self._codes)
        is_plain_event &= self._clock_ms[1:] - self._footing.time_ms < STEADY_SPAN_MS
        return leading(is_plain & (self.event_bounds[1:] <= leading(is_plain_event)))

    def run(self, frame_count: int) -> EventRun:
        end = self.event_bounds[frame_count]
        return named_run(
            self._codes[:end],
            self._values[:end],
            self._clock_ms[: end + 1],
            self._footing.description,
        )

    def _read_events(self, counts: Integers) -> None:
        """A status at which the device has idled gives an event, with its time."""
        firsts = self.event_bounds[:-1]
        places = np.where(self._is_status, _TIME - 2, _BATCH_HEAD)  # the time is a record's third
        at = np.repeat(self._begins + places - 3 * firsts, counts) + 3 * np.arange(counts.sum())
        self._codes, self._values = self._numbers[at], self._numbers[at + 1]
        self._codes[firsts[self._is_status & (counts > 0)]] = IDLE
        # In a frame, each time but the first is counted from the one before.
        ticks = running_total(self._numbers[at + 2] % TICKS_PERIOD_MS)
        ticks = ticks[1:] - np.repeat(ticks[firsts], counts)
        self._clock_ms = np.concatenate(([self._footing.time_ms], self._unwrapped(ticks)))

    def _plain_statuses(self) -> Booleans:
        known, sent = self._footing.status, self._of_statuses(_SENT)
        known_numbers = (0, *known[:9], *known.table_sizes, known.dropped)
        is_plain = (sent <= self.held) & (self.held < known.capacity)
        is_plain &= (sent <= self._arrived) & (self._arrived < SEQUENCE_PERIOD)
        for place in _UNCHANGING:
            is_plain &= self._of_statuses(place) == known_numbers[place]
        recorded = self._of_statuses(_OLDEST) + self.held  # only a reset lowers it
        recorded_before = (known.oldest + known.held) % COUNT_PERIOD
        is_plain &= np.diff(recorded, prepend=recorded_before) % COUNT_PERIOD < COUNT_PERIOD // 2
        since_ms = self._unwrapped(self._of_statuses(_TIME)) - self._footing.time_ms
        return is_plain & (abs(since_ms) < STEADY_SPAN_MS)

    def _of_statuses(self, place: int) -> Integers:
        return self._numbers[self._begins[self.statuses] + place]

    def _unwrapped(self, ticks: Integers) -> Integers:
        earliest_ms = self._footing.time_ms - TICKS_PERIOD_MS // 2
        return earliest_ms + (ticks - earliest_ms) % TICKS_PERIOD_MS
