"""One use in order of time, as plain data. The terminal, HTML and VCD are views of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum

from holter.evidence.evidence import Failure
from holter.evidence.tally import UseOutcome


class Kind(StrEnum):
    """What a mark stands for."""

    STATE = "state"  # which lasts until the next one
    STIMULUS = "stimulus"
    RESPONSE = "response"
    LEVEL = "level"  # of a pin, which lasts until the next one of that name
    DUE = "due"  # the window in which the named response or timer was to come
    CONSOLE = "console"
    NOTE = "note"  # of a boot, a gap or the bench
    FAILURE = "failure"


@dataclass
class Mark:
    """One thing that happened, or was due."""

    time_ms: float
    kind: Kind
    name: str
    detail: str = ""
    value: float = 0  # of a response or a level
    until_ms: float | None = None  # of a window
    in_failed_step: bool = False  # of a window
    failure: Failure | None = None
    site: str = ""  # of a failure, with its states as they are written

    @property
    def last_ms(self) -> float:
        return self.time_ms if self.until_ms is None else self.until_ms


@dataclass(frozen=True)
class Timeline:
    """The marks of one use, or of a part of it. Times count from the beginning of the use."""

    path: str
    use: int
    outcome: UseOutcome
    marks: tuple[Mark, ...]  # there is at least one
    notes: tuple[str, ...] = ()  # what a reader must know of it

    @property
    def began_ms(self) -> float:
        return self.marks[0].time_ms

    @property
    def ended_ms(self) -> float:
        return max(mark.last_ms for mark in self.marks)

    def of_kind(self, *kinds: Kind) -> list[Mark]:
        return [mark for mark in self.marks if mark.kind in kinds]

    def part(self, start: int, stop: int) -> "Timeline":
        """Return these marks, after the state and the levels that held at the first of them."""
        began_ms = self.marks[start].time_ms
        held = [replace(mark, time_ms=began_ms) for mark in still_holding(self.marks[:start])]
        return replace(self, marks=(*held, *self.marks[start:stop]))

    def around(self, failure: Failure | None, steps: int, marks: int) -> "Timeline":
        """Return at most so many steps and marks, most of them before the failure.

        With no failure given it is the first one, and with none at all the part is the beginning.
        """
        starts = self.step_starts()
        if len(starts) <= steps and len(self.marks) <= marks:
            return self
        failed = (i for i, mark in enumerate(self.marks) if mark.failure)
        at = next((i for i in failed if failure is None or self.marks[i].failure is failure), 0)
        step = sum(start <= at for start in starts) - 1
        first = max(0, step - steps * 3 // 4)
        start = max(starts[first], at - marks * 3 // 4)
        stop = starts[first + steps] if first + steps < len(starts) else len(self.marks)
        stop = min(stop, start + marks)
        note = f"This is a part of the use: {stop - start:,} of its {len(self.marks):,} events."
        return replace(self.part(start, stop), notes=(*self.notes, note))

    def step_starts(self) -> list[int]:
        """Return the index of each stimulus. What comes before the first one goes with it."""
        return [0, *[i for i, mark in enumerate(self.marks) if mark.kind is Kind.STIMULUS][1:]]


def still_holding(marks: Sequence[Mark]) -> list[Mark]:
    """Return the latest state, and the latest level of each pin."""
    lasting = (mark for mark in marks if mark.kind in (Kind.STATE, Kind.LEVEL))
    return list({mark.name if mark.kind is Kind.LEVEL else None: mark for mark in lasting}.values())
