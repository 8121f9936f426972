"""Optional marks of what a program's components do, from which `holter risk` measures.

Every name in a mark must be among the agent's `responses`. Like the agent's own records, a mark
only fills the ring: it never blocks, allocates nothing, and may be made in an interrupt.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent

_TRANSITION = const(0x4000)
_MESSAGE = const(0x5000)
_SCENARIO = const(0x6000)
_SOURCE_SHIFT = const(20)
_TRIGGER_SHIFT = const(10)
_RESPONSES_TABLE = const(3)
_MOST_NAMES = const(1023)  # three numbers then make a small integer on a 32-bit board


class Trace:
    """Records marks through an agent."""

    def __init__(self, agent: "Agent") -> None:
        if agent._sizes[_RESPONSES_TABLE] > _MOST_NAMES:
            raise ValueError("too many responses to trace")
        self._put = agent._put
        self._number = agent._responses.get

    def transition(self, component: str, source: str, trigger: str, target: str) -> None:
        """Record that `trigger` has taken a component from one of its states to another."""
        # In small steps: with a deeper stack, MicroPython would take this frame from the heap.
        value = self._number(source, 0) << _SOURCE_SHIFT
        value = self._number(trigger, 0) << _TRIGGER_SHIFT | value
        value = self._number(target, 0) | value
        code = self._number(component, 0) | _TRANSITION
        self._put(code, value)

    def message(self, sender: str, receiver: str) -> None:
        """Record that one component calls or signals another."""
        self._put(_MESSAGE | self._number(sender, 0), self._number(receiver, 0))

    def scenario(self, name: str) -> None:
        """Record which scenario this use is. The last such mark in a use holds for all of it."""
        self._put(_SCENARIO | self._number(name, 0), 0)
