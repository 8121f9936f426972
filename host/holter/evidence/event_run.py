"""Many events in a row, as arrays, so that the plain ones need not be handled one by one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Integers
from holter.evidence.events import Description, Event

Letters = NDArray[np.uint8]

# The kinds of event are letters, so that a regular expression can state the shape of a plain use.
# A transition or response with an undeclared name, or a value that is not finite, is OTHER.
TRANSITION, RESPONSE, STARTED, HANDLED, IDLED, MARKED, HEAP, OTHER = b"trshimp?"


@dataclass(frozen=True)
class EventRun:
    """Events of one boot, with none missing between them, whose times never run backwards."""

    description: Description
    kinds: Letters
    names: Integers  # the index in the description of a transition's stimulus, or of a response
    states: Integers  # likewise, of a transition's state
    values: NDArray[np.float64]  # of a response; or how many ms a command's handler took
    clock_ms: Integers  # the time of the event before the run, then that of each event
    events: Callable[[int, int], list[Event]]  # gives those from one index up to another

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def times_ms(self) -> Integers:
        return self.clock_ms[1:]

    def time_before(self, index: int) -> int:
        return int(self.clock_ms[index])
