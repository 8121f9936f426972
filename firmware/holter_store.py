"""Decides what goes into the journal: everything, then only failures, then only counts.

Every event is kept until the journal is three quarters full. From then on the open segment has a
tally, which counts resets and the events that are not kept. Failures are still kept while there
is room, and are counted by severity after that. A reset is not counted if the event before it
excuses it: an announcement, a Ctrl-C, or a fatal failure, which has been counted already. Nor
is a boot that may have followed a loss of power.
"""

from micropython import const

from holter_segments import Segments

_BOOT_LINE = const(2)
_EVENTS_LINE = const(3)
_TALLY_LINE = const(4)
_FAILURE_LINE = const(5)
_TIME_LINE = const(6)
_LINE_EVENTS = const(32)
_FAILURE_LINE_BYTES = const(16)
_COUNT_MASK = const(0x1FFFFFFF)
_MS_MASK = const(0x3FFFFFFF)
_SEGMENT_BYTES = const(4000)  # besides the names

# Places in a tally, whose last four numbers count failures by severity.
_EXCUSED = const(2)
_EVENTS = const(3)
_RESETS = const(4)
_FAILURES = const(5)
_TALLY_COUNTS = const(6)

# The codes of events, and the flags in that of a failure.
_KIND_MASK = const(0xF000)
_FAILURE = const(0x2000)
_FATAL = const(0x01)
_SEVERITY_MASK = const(0x06)
_SEVERITY_SHIFT = const(1)
_RESTART = const(0x3001)  # the highest code that shows the program to be running on
_LOST = const(0x3003)
_PLANNED_RESET = const(0x3004)
_INTERRUPTED = const(0x3006)
_FLOAT_RESPONSE = const(0x7000)


def is_failure(code: int) -> bool:
    return code & _KIND_MASK == _FAILURE


def excuses_reset(code: int) -> bool:
    return code in (_PLANNED_RESET, _INTERRUPTED) or (is_failure(code) and bool(code & _FATAL))


class Store:
    """Writes one boot's batches of events to the segments, within a limit of size."""

    def __init__(self, segments: Segments, limit_bytes: int, boot: int, cause: str) -> None:
        self._segments = segments
        self._limit_bytes = limit_bytes
        self._boot = boot
        self._cause: str | None = cause  # until this boot is in the journal
        self._excused = 0
        self._tally = segments.tally(segments.numbers[-1])  # there is one while it is full
        self.has_unsealed_data = True

    def write(self, first: int, events: list[tuple[int, int, int]], now_ms: int | None) -> None:
        """Keep a batch, with values unsigned as on the wire. Nothing more happened until now."""
        segments = self._segments
        if not self._tally and segments.open_bytes > segments.header_bytes + _SEGMENT_BYTES:
            segments.begin()
        if not self._tally and self._is_three_quarters_full():
            self._tally = self._new_tally()
        for code, _, _ in events:
            if excuses_reset(code) or code <= _RESTART or code & _KIND_MASK == _FLOAT_RESPONSE:
                self._excused = int(excuses_reset(code))
        if self._tally:
            self._write_failures(events)
        else:
            self._write_all(first, events, now_ms)
        self._cause = None
        self.has_unsealed_data = True

    def seal(self) -> None:
        self._segments.begin()
        self._tally = []
        self.has_unsealed_data = False

    def _write_all(
        self, first: int, events: list[tuple[int, int, int]], now_ms: int | None
    ) -> None:
        segments, lines = self._segments, []
        if self._cause is not None:
            cause = list(bytes(self._cause, "utf8"))
            lines.append([_BOOT_LINE, self._boot, int(segments.is_new)] + cause)
        for start in range(0, len(events), _LINE_EVENTS):
            line = [_EVENTS_LINE, self._boot, (first + start) & _COUNT_MASK]
            previous_ms = 0
            for code, value, time_ms in events[start : start + _LINE_EVENTS]:
                line += (code, value, (time_ms - previous_ms) & _MS_MASK)
                previous_ms = time_ms
            lines.append(line)
        if now_ms is not None:
            lines.append([_TIME_LINE, self._boot, now_ms & _MS_MASK])
        segments.append(lines)
        if self._is_three_quarters_full():
            self._save_tally(self._new_tally())

    def _is_three_quarters_full(self) -> bool:
        return self._segments.used_bytes * 4 >= self._limit_bytes * 3

    def _new_tally(self) -> list[int]:
        return [_TALLY_LINE, self._segments.numbers[-1], self._excused] + [0] * _TALLY_COUNTS

    def _save_tally(self, tally: list[int]) -> None:
        self._segments.write_tally(tally)
        self._tally = tally

    def _write_failures(self, events: list[tuple[int, int, int]]) -> None:
        tally = list(self._tally)
        lines: list[list[int]] = []
        if self._cause not in (None, "PWRON_RESET", "UNKNOWN") and not tally[_EXCUSED]:
            tally[_RESETS] += 1
        room = (self._limit_bytes - self._segments.used_bytes) // _FAILURE_LINE_BYTES
        for code, value, _ in events:
            if not is_failure(code):
                # The value of _LOST is a count, above the bit for its sign.
                tally[_EVENTS] += value >> 1 if code == _LOST else 1
            elif len(lines) < room:
                lines.append([_FAILURE_LINE, code, value])
            else:
                tally[_FAILURES + ((code & _SEVERITY_MASK) >> _SEVERITY_SHIFT)] += 1
        tally[_EXCUSED] = self._excused
        if lines:
            self._segments.append(lines)
        if events:
            self._save_tally(tally)
