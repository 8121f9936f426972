"""Whether the device stayed in each state when it was left alone there."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from holter.model.usage import Arc, UsageModel

MOST_TRIES = 3  # a state that has failed at rest this often is not tried again


@dataclass
class Rests:
    """Counts by state, as it is written in the model."""

    length_ms: int = 0  # the shortest that a run asked for; 0 if none did, and none is needed
    held: Counter[str] = field(default_factory=Counter)
    failed: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Rests") -> None:
        self.length_ms = min(filter(None, (self.length_ms, other.length_ms)), default=0)
        self.held.update(other.held)
        self.failed.update(other.failed)

    def copy(self) -> "Rests":
        return Rests(self.length_ms, self.held.copy(), self.failed.copy())

    def is_due(self, model: UsageModel, state: str) -> bool:
        """Whether the bench should rest here: the state has no timer, and has not yet held."""
        shown = model.shown(state)
        is_settled = self.held[shown] or self.failed[shown] >= MOST_TRIES
        return bool(self.length_ms) and state not in model.timed_arcs and not is_settled

    def never_held(self, model: UsageModel, arcs: Iterable[Arc]) -> list[str]:
        """Return the states along these arcs that must hold at rest, and have not."""
        if not self.length_ms:
            return []
        states = (state for arc in arcs for state in (arc.source, arc.target))
        untimed = (model.shown(state) for state in states if state not in model.timed_arcs)
        return [state for state in dict.fromkeys(untimed) if not self.held[state]]
