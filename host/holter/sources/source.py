"""What a source is: something that turns the bytes from a device into events for the judge."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from holter.core.arrays import Integers
from holter.evidence.entries import Entry
from holter.evidence.event_run import EventRun
from holter.evidence.events import Description, Event
from holter.evidence.evidence import SegmentName
from holter.evidence.link_health import LinkHealth


class PlainReads(NamedTuple):
    """The events of several reads in which nothing was damaged, missing or printed."""

    run: EventRun
    events_after_read: Integers  # for each read that was taken, how many events had come by then
    heard_ms: int  # when the last frame came


class Source(ABC):
    """Bytes in, events out. A new kind of source needs only `feed`.

    A source does no I/O and reads no clock. The same bytes at the same host times must always give
    the same events, since that is how a recording is judged again.
    """

    def __init__(self) -> None:
        self.health = LinkHealth()
        self.frames = 0  # sound ones so far, or lines of text; each shows that the device lives
        self.boots = 0  # goes up each time the device is heard from another boot
        self.refusal = ""  # why the device on `{port}` cannot be understood, if it cannot
        # If the latest `feed` held the run's first frame: how many of its events came before that.
        self.first_frame_at: int | None = None
        self.journals = False  # whether the events come from a journal, and so tell of the past
        self.segments: set[SegmentName] = set()  # of journals, whose events have been given

    @abstractmethod
    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        """Take the next bytes, and return the events that are now known, in order and each once."""

    def feed_plain(self, reads: Sequence[str], host_ms: Integers) -> PlainReads | None:
        """Take as many of these reads as plainly can be at once, with the same effect as `feed`.

        Each character stands for a byte. A source that has no such quick way takes none.
        """
        return None

    def note(self, entry: Entry) -> list[Event]:
        """Return the events that follow from something that the bench did or saw."""
        return []

    def finish(self) -> list[Event]:
        """Return the events that were waiting for more bytes. Nothing may be fed after this."""
        return []

    def connected(self, baud: int | None, host_ms: int, nonce: int | None = None) -> None:  # noqa: B027
        """Note a new connection. `baud` is None where the line has no fixed rate."""

    @property
    def is_collecting(self) -> bool:
        """Whether the device still holds events of the past, which may include a failure."""
        return False

    def note_hole(self) -> None:  # noqa: B027
        """Note that bytes are missing here, because the recording is damaged."""

    def resynchronised(self) -> Description | None:
        """Return what is known of the device, or None while a hole leaves its events in doubt."""
        return Description()

    def reply(self, now_s: float) -> bytes:
        """Return what should be sent to the device now. It is called only on a live port."""
        return b""

    @property
    def wants_commit(self) -> bool:
        """Whether the device is waiting for what it has sent to be on the disk."""
        return False

    def committed(self) -> None:  # noqa: B027
        """Note that all that has been fed is on the disk."""
