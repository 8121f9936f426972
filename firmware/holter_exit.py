"""Tells the host why the program is ending. Loaded only then, to spare small boards' memory."""

import io
import sys
from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from holter_agent import Agent

_TEXT = const(0x3005)
_INTERRUPTED = const(0x3006)
_TEXT_BYTES = const(3)  # in one event, where they make a small integer
_TRACEBACK_END_BYTES = const(750)  # kept of each end of a long one
_FLUSH_MS = const(1000)
_INTERRUPTED_MS = const(200)  # short, since somebody is waiting for the REPL


def _report(agent: "Agent", error: BaseException | None) -> "Iterator[int]":
    """Record the cause, and yield a time-out in ms each time that the agent should flush."""
    if isinstance(error, KeyboardInterrupt):
        # How long the main loop had been away tells a hang from a link that was merely dead.
        agent._put(_INTERRUPTED, ticks_diff(ticks_ms(), agent._polled_ms), True)
        if _host_answers(agent):
            yield _INTERRUPTED_MS
        return
    text = _traceback(error) if isinstance(error, Exception) else b""
    progress_ms = ticks_ms()
    while text and ticks_diff(ticks_ms(), progress_ms) < _FLUSH_MS:
        rest = _record_text(agent, text)
        if rest != text:
            text, progress_ms = rest, ticks_ms()
        yield 1
    yield _FLUSH_MS


def _host_answers(agent: "Agent") -> bool:
    """Send, but read only one byte: mpremote follows its Ctrl-C with CR and a key for the REPL."""
    began_ms = ticks_ms()
    while ticks_diff(ticks_ms(), began_ms) < _INTERRUPTED_MS:
        if not agent._send():
            byte = agent._link.read(1)
            if byte:
                agent._input += byte
                return byte != b"\r"
            sleep_ms(1)
    return False


def _record_text(agent: "Agent", text: bytes) -> bytes:
    """Record as much as leaves room for other events, and return the rest."""
    # The text goes as events, so that it is resent like any other. It may fill 5/8 of the ring.
    while text and agent._room and agent.pending() <= agent._mask * 5 // 8:
        agent._put(_TEXT, int.from_bytes(text[:_TEXT_BYTES], "little"))
        text = text[_TEXT_BYTES:]
    return text


def _traceback(error: Exception) -> bytes:
    file = io.StringIO()
    sys.print_exception(error, file)
    text = bytes(file.getvalue(), "utf8")
    if len(text) > 2 * _TRACEBACK_END_BYTES:
        return text[:_TRACEBACK_END_BYTES] + b"..." + text[-_TRACEBACK_END_BYTES:]
    return text
