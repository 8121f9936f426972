"""The marks of the use in progress, and the clocks that they are on.

- A device's clock starts again at a boot. The timeline's goes on from the latest event.
- An agent's clock is not the probe's. The two are lined up so that the quickest answer to a
  stimulus comes just as that stimulus begins.
- A very long use loses its earliest marks until it has a failure to show, and then its latest.
"""

from dataclasses import dataclass, field, replace

from holter.evidence.tally import UseOutcome
from holter.evidence.timeline import Kind, Mark, Timeline, still_holding

MAX_MARKS = 50_000
_KEPT_AFTER_FAILURE = 1000
_ONLY_SOME_LINES = (
    "Only the lines before a crash, a boot or a rule's match are shown, and at the time of that."
)
_TWO_CLOCKS = (
    "Pins are timed by the probe and states by the device. The two clocks are lined up at the"
    " quickest answer to a stimulus."
)


@dataclass
class DraftMark(Mark):
    """A mark whose time is not yet final."""

    on_probe: bool = False  # its time is on the probe's clock


@dataclass
class Draft:
    """The marks of one use, in the order in which they became known."""

    marks: list[Mark] = field(default_factory=list)
    has_failure_to_show: bool = False
    is_of_text: bool = False  # the device is known only by what it prints
    left_out: int = 0
    probe_lag_ms: float | None = None  # behind an agent's clock

    def add(self, mark: Mark) -> None:
        if self.has_failure_to_show and len(self.marks) >= MAX_MARKS + _KEPT_AFTER_FAILURE:
            self.left_out += 1
            return
        if not self.has_failure_to_show and len(self.marks) >= MAX_MARKS:
            earlier, later = self.marks[: MAX_MARKS // 2], self.marks[MAX_MARKS // 2 :]
            held = still_holding(earlier[1:])
            self.marks = [earlier[0], *held, *later]  # times count from the first
            self.left_out += len(earlier) - len(held) - 1
        self.marks.append(mark)

    def finished(self, path: str, use: int, outcome: UseOutcome) -> Timeline:
        marks = self.marks or [Mark(0, Kind.NOTE, "nothing is known of this use")]
        began_ms = marks[0].time_ms + self._lag_ms(marks[0])
        final = sorted((self._final(mark, began_ms) for mark in marks), key=lambda m: m.time_ms)
        notes = [] if self.probe_lag_ms is None else [_TWO_CLOCKS]
        if self.is_of_text:
            notes.append(_ONLY_SOME_LINES)
        if self.left_out:
            notes.append(f"The use is very long, and {self.left_out:,} events are left out.")
        return Timeline(path, use, outcome, tuple(final), tuple(notes))

    def _lag_ms(self, mark: Mark) -> float:
        return (self.probe_lag_ms or 0) if isinstance(mark, DraftMark) and mark.on_probe else 0

    def _final(self, mark: Mark, began_ms: float) -> Mark:
        def shifted(time_ms: float) -> float:
            return max(0, round(time_ms + self._lag_ms(mark) - began_ms, 3))

        until_ms = None if mark.until_ms is None else shifted(mark.until_ms)
        final = replace(mark, time_ms=shifted(mark.time_ms), until_ms=until_ms)
        if mark.failure:  # an exception's traceback arrives after the failure is entered
            final.detail = mark.failure.message
        return final
