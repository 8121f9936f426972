"""Holds a monitored device's events back until it is known to which step a printed crash belongs.

A task's crash is printed at once, while the agent's record of it waits its turn. So a step that
ends while a crash is waiting is judged with the events that follow it in view.
"""

from collections.abc import Iterator, Sequence

from holter.evidence.events import Event, Started, Transition
from holter.judge.console_crashes import MAX_EVENTS_AHEAD, ConsoleCrashes


class LookAhead:
    """Hands on events in their order, but may keep the last of them for later."""

    def __init__(self, crashes: ConsoleCrashes) -> None:
        self._crashes = crashes
        self.held: Sequence[Event] = ()
        self.ahead: Sequence[Event] = ()  # of the event just handed on, if a crash is waiting

    def due(self, batch: Sequence[Event], may_hold: bool) -> Iterator[Event]:
        """Yield each event that can be judged now. Judge it before asking for the next."""
        if self.held:
            batch, self.held = [*self.held, *batch], ()
        for index, event in enumerate(batch):
            if self._crashes.waiting and isinstance(event, Transition | Started):
                ahead = batch[index + 1 : index + 1 + MAX_EVENTS_AHEAD]
                if may_hold and self._crashes.awaits_exception(ahead):
                    self.held = batch[index:]
                    return
                self.ahead = ahead
            yield event
            self.ahead = ()
