"""The agent's `transition` for machine code. `holter deploy` links it in where a board can run it.

It is no file for a board: a port with no native emitter could not compile it. And as bytecode its
frame would be so large that MicroPython took it from the heap, where native code uses the stack.
"""

import micropython
from micropython import const

from holter_agent import Agent

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_UNDECLARED = const(0xFFF)
_COUNT_MASK = const(0x1FFFFFFF)


class NativeAgent(Agent):
    """An agent that records a transition in one call, unless the ring is full or contested."""

    def __init__(self, *args: "Any", **kwargs: "Any") -> None:
        super().__init__(*args, **kwargs)
        # Looking attributes up is most of the cost, so those that never change are fetched as one.
        self._fixed = (
            self._stimuli.get,
            self._states.get,
            self._clock,
            self._mask,
            self._codes,
            self._values,
            self._times_ms,
        )
        # A method is sought in vain among all the attributes first, unless it is one of them.
        self.transition = self.transition  # type: ignore[method-assign]

    @micropython.native
    def transition(self, stimulus: str, state: str) -> None:
        """Make the first try of `Ring._put`, by the same rules, and leave any other to it."""
        stimulus_number, state_number, clock, mask, codes, values, times_ms = self._fixed
        code = stimulus_number(stimulus, _UNDECLARED)
        value = state_number(state, _UNDECLARED)
        time_ms = clock()
        number = self._next
        if (number - self._oldest) & _COUNT_MASK < self._room:
            slot = number & mask
            # Claim first and look second: an interrupt before the claim has filled the slot.
            self._next = (number + 1) & _COUNT_MASK
            if not codes[slot]:
                values[slot] = value
                times_ms[slot] = time_ms
                codes[slot] = code
                return
        self._put(code, value)
