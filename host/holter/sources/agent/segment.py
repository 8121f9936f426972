"""The lines of a journal's segments in, events out. See docs/protocol.md for their format."""

from collections.abc import Iterator
from itertools import accumulate

from holter.core.severity import DEFAULT_SEVERITY, Severity
from holter.evidence.events import Attached, Description, Event, Gap, Idled, Unkept
from holter.evidence.link_health import LinkHealth
from holter.sources.agent import naming
from holter.sources.agent.clock import Clock
from holter.sources.agent.messages import COUNT_PERIOD, TABLES, nearest

VERSION = 1
_HEADER, _NAME, _BOOT, _EVENTS, _TALLY, _FAILURE, _TIME = range(7)


class SegmentDecoder:
    """Turns the stored bytes of a journal segment into events."""

    def __init__(self, health: LinkHealth) -> None:
        self.unknown_version: int | None = None
        self._health = health
        self._description: Description | None = None
        self._boot: int | None = None
        self._next_number: int | None = None
        self._clock = Clock()

    def decode(self, lines: list[list[int]], follows_on: bool) -> list[Event]:
        header = lines[0] if lines and lines[0][:1] == [_HEADER] else []
        if header[1:2] not in ([], [VERSION]):
            self.unknown_version = header[1]
            return []
        names = [_text(line[1:]) for line in lines if line[:1] == [_NAME]]
        sizes, before = header[4 : 4 + TABLES], self._description
        self._description = None
        if len(sizes) == TABLES and sizes[0] >= 4 and sum(sizes) == len(names):
            self._description = naming.description_from(dict(enumerate(names)), sizes)
        events: list[Event] = []
        if not (follows_on and before):
            events += self._join()
        for line in lines:
            events += self._line(line)
        return events

    def _line(self, line: list[int]) -> Iterator[Event]:
        kind, numbers = line[0] if line else None, line[1:]
        match kind, numbers:
            case int(), [boot, first, *cause] if kind == _BOOT:
                yield self._booted(boot, bool(first), _text(cause))
            case int(), [boot, number, *records] if kind == _EVENTS and len(records) % 3 == 0:
                yield from self._in_boot(boot)
                yield from self._events(number, records)
            case int(), [boot, ticks_ms] if kind == _TIME:
                yield from self._in_boot(boot)
                yield Idled(self._clock.at_event(ticks_ms))
            case int(), [code, value] if kind == _FAILURE and code >> 12 == naming.FAILURE >> 12:
                self._health.events += 1
                yield from (Gap(0), naming.event_from(code, value, 0, Description()))
            case int(), [_, _, routine, resets, *failures] if kind == _TALLY:
                yield from self._tally(routine, resets, failures)
            case _ if kind not in (_HEADER, _NAME):  # torn by a power cut, or damaged since
                yield self._gap(0)

    def _booted(self, boot: int, first: bool, cause: str) -> Attached:
        self._boot, self._next_number, self._clock = boot, 0, Clock()
        self._health.reboots += not first
        description = self._description and self._description._replace(reset_cause=cause)
        return Attached(description or Description(reset_cause=cause), first, unattended=True)

    def _in_boot(self, boot: int) -> Iterator[Event]:
        if self._boot is None:
            self._boot = boot
        elif boot != self._boot:  # its own line has been damaged
            yield self._booted(boot, False, "")

    def _events(self, first_number: int, records: list[int]) -> Iterator[Event]:
        if self._next_number is None:
            self._next_number = first_number
        first_number = nearest(first_number, self._next_number, COUNT_PERIOD)
        if first_number > self._next_number:
            yield self._gap(first_number - self._next_number)
            self._next_number = first_number
        timed = zip(records[::3], records[1::3], accumulate(records[2::3]), strict=True)
        for number, (code, value, ticks_ms) in enumerate(timed, first_number):
            if number < self._next_number:  # a write that failed half way was made again
                self._health.repeated_events += 1
                continue
            self._next_number += 1
            if self._description is None and code < naming.FAILURE:
                yield self._gap(1)
                continue
            self._health.events += 1
            if naming.follows_loss(code):
                yield Gap(0)
            time_ms = self._clock.at_event(ticks_ms) if code else 0
            event = naming.event_from(code, value, time_ms, self._description or Description())
            yield self._gap(event.lost) if isinstance(event, Gap) else event

    def _tally(self, routine: int, resets: int, failures: list[int]) -> Iterator[Event]:
        self._health.reboots += resets
        self._health.lost_in_journal += routine + sum(failures)
        if routine or resets or any(failures):
            self._health.gaps += 1
            yield Gap(routine)
            yield Unkept("reset", DEFAULT_SEVERITY, resets)
            for severity, count in zip(Severity, failures, strict=False):
                yield Unkept("not kept", severity, count)
            yield from self._join()

    def _join(self) -> Iterator[Event]:
        """Take up the device's story at a point that does not follow on from the last."""
        self._boot, self._next_number, self._clock = None, None, Clock()
        yield Attached(self._description, first=True, unattended=True)

    def _gap(self, lost: int) -> Gap:
        self._health.lost_at_device += lost
        self._health.gaps += 1
        return Gap(lost)


def _text(numbers: list[int]) -> str:
    return bytes(byte & 0xFF for byte in numbers).decode(errors="replace")
