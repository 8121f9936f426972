"""What the numbers in a frame mean, both ways. See docs/protocol.md."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from holter.sources.agent.frames import encode_frame, zigzag

VERSION = 1
SEQUENCE_PERIOD = 1 << 20  # of the event numbers in batches and acknowledgements
COUNT_PERIOD = 1 << 29  # of the event numbers in a status
TICKS_PERIOD_MS = 1 << 30
# Without a status for this long, event numbers and ticks may have wrapped unseen.
STATUS_LIFE_MS = 5000
MAX_CAPACITY = 4096
MAX_NAMES = 4094  # in one table
TABLES = 4
MAX_COMMAND_NUMBER = 55
RESTART = 0  # in place of a stimulus's number
REPORT_HEAP = (1,)  # the data of a restart, only for an agent that says that it can


class Kind(IntEnum):
    """Of a frame from the device."""

    EVENTS = 0
    STATUS = 1
    NAME = 2
    CHUNK = 3  # a line of its journal


class Status(NamedTuple):
    """The agent's report of its own state."""

    version: int
    boot: int
    nonce: int  # from the latest request for a description
    command: int  # the number of the latest stimulus accepted
    oldest: int  # the number of the oldest event that the device still holds
    sent: int  # of the events held, how many have been sent
    held: int
    capacity: int
    time_ms: int
    table_sizes: tuple[int, ...]
    dropped: int  # the sum of this boot's marks of loss, up to the newest event held


def parse_status(numbers: Sequence[int]) -> Status | None:
    """Return the status in a frame's numbers, or None if they are not one."""
    fixed, sizes = numbers[1:10], tuple(numbers[10 : 10 + TABLES])
    if len(sizes) < TABLES or sizes[0] < 4 or max(sizes) > MAX_NAMES:
        return None
    dropped, *_ = numbers[10 + TABLES :] or [0]  # any more numbers are a later agent's
    status = Status._make((*fixed, sizes, dropped))
    return status if status.sent <= status.held < status.capacity <= MAX_CAPACITY else None


def describe(nonce: int, first_name: int) -> bytes:
    """Ask for a status, and for the names from this one on."""
    return encode_frame((0, nonce, first_name))


def acknowledge(tag: int, next_event: int, resend: bool = False) -> bytes:
    """Free the events before this one; with `resend`, ask for a status and all that is left."""
    return encode_frame((tag << 3 | (2 if resend else 1), next_event % SEQUENCE_PERIOD, 0))


def apply(tag: int, next_event: int, command: int, stimulus: int, data: Sequence[int]) -> bytes:
    """Apply a stimulus, counted from 1, unless this command's number is that of the last one."""
    head = (tag << 3 | 3, next_event % SEQUENCE_PERIOD, command, stimulus)
    return encode_frame((*head, *map(zigzag, data)))


def fetch(identity: int, saved: int, wanted: int, offset: int) -> bytes:
    """Have a journal drop the segment that is saved, and send its oldest from this offset on."""
    return encode_frame((4, identity, saved, wanted, offset))


def nearest(number: int, reference: int, period: int) -> int:
    """Return the value nearest to the reference that a wrapped number can stand for."""
    return reference + (number - reference + period // 2) % period - period // 2
