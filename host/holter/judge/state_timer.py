"""Checks the model's `after` against the device's own clock.

A state's clock starts when the device enters it, and again at a self-loop unless the arc is silent
or says not to. An arc with `after` must be taken within its range. Whatever else the device does,
it must have left the state by the end of the latest range. Where the moment of entry is not known,
as after lost events, nothing is judged.
"""

from holter.core.times import time_text
from holter.judge.causes import Cause
from holter.model.usage import Arc, UsageModel

EARLY, LATE = "early", "late"


class StateTimer:
    """The clock of the state that the device is in."""

    def __init__(self, model: UsageModel) -> None:
        self._model = model
        self.now_ms = 0  # the device's clock at its latest event
        self.entered_ms: int | None = None
        self._own_moves = {
            (model.shown(arc.source), arc.stimulus)
            for arcs in model.timed_arcs.values()
            for arc in arcs
        }

    def is_own_move(self, reported_state: str | None, stimulus: str) -> bool:
        """Whether the model has the device make this transition by itself."""
        return (reported_state, stimulus) in self._own_moves

    def deadline_ms(self, state: str) -> int | None:
        """Return the time by which the device must have left the state."""
        timed = self._model.timed_arcs.get(state)
        if not timed or self.entered_ms is None:
            return None
        return self.entered_ms + max(after.high_ms for after in timed.values())

    def cross(self, arc: Arc, time_ms: int) -> list[Cause]:
        """Return what is wrong with the time of this step, and start the next state's clock."""
        faults, details = self.faults(arc, time_ms), self._model.details_of(arc)
        if details.restarts_clock and not details.silent:
            self.entered_ms = time_ms
        return faults

    def faults(self, arc: Arc, time_ms: int) -> list[Cause]:
        details = self._model.details_of(arc)
        if self.entered_ms is None or details.after is None:
            return self.overdue(arc.source, time_ms)
        delay_ms = time_ms - self.entered_ms
        if details.after.low_ms <= delay_ms <= details.after.high_ms:
            return []
        kind = EARLY if delay_ms < details.after.low_ms else LATE
        message = f"came after {time_text(delay_ms)}, not {self._range_text(arc)}"
        return [Cause(kind, message, details.severity)]

    def overdue(self, state: str, time_ms: int) -> list[Cause]:
        """Return the failure, if the device should have left the state before this time."""
        deadline_ms = self.deadline_ms(state)
        if deadline_ms is None or self.entered_ms is None or time_ms <= deadline_ms:
            return []
        return [self.still_in(state, time_ms - self.entered_ms)]

    def still_in(self, state: str, elapsed_ms: int) -> Cause:
        timed = self._model.timed_arcs[state]
        last = max(timed, key=lambda arc: timed[arc].high_ms)
        message = (
            f"still in {self._model.shown(state)} after {time_text(elapsed_ms)},"
            f" though {last.stimulus} was due after {self._range_text(last)}"
        )
        return Cause(LATE, message, max(self._model.details_of(arc).severity for arc in timed))

    def _range_text(self, arc: Arc) -> str:
        return " to ".join(map(time_text, self._model.timed_arcs[arc.source][arc]))
