"""Tells the host why the program is ending. Loaded only then, to spare small boards' memory."""

import io
import sys
from time import ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from holter_agent import Agent

_TEXT = const(0x3005)
_INTERRUPTED = const(0x3006)
_LONGEST_TRACEBACK = const(1500)


def _report(agent: "Agent", error: BaseException | None) -> "Iterator[int]":
    """Record the cause, and yield a time-out in ms each time that the agent should flush."""
    if isinstance(error, KeyboardInterrupt):
        # How long the main loop had been away tells a hang from a link that was merely dead.
        agent._put(_INTERRUPTED, ticks_diff(ticks_ms(), agent._polled_ms), True)
        yield 200  # short, since this may be mpremote waiting for the REPL
        return
    # The text goes as events of three bytes each, so that it is resent like any other.
    text = _traceback(error) if isinstance(error, Exception) else b""
    while text:
        if agent.pending() >= agent._room - 1:
            yield 100
        if agent.pending() >= agent._room - 1:
            break
        agent._put(_TEXT, int.from_bytes(text[:3], "little"))
        text = text[3:]
    yield 1000


def _traceback(error: Exception) -> bytes:
    file = io.StringIO()
    sys.print_exception(error, file)
    return bytes(file.getvalue(), "utf8")[-_LONGEST_TRACEBACK:]
