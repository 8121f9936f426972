"""The agent as an asyncio task."""

import asyncio

from holter_exit import _record_text, _traceback

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from holter_agent import Agent


async def serve(agent: "Agent", period_ms: int = 5) -> None:
    """Poll the agent for ever. An exception that ends any task becomes a failure."""
    loop: Any = asyncio.get_event_loop()  # the stubs describe CPython's loop
    own_handler = loop.get_exception_handler()
    serving = True
    text = b""  # what is still to be recorded of the latest traceback

    def report(loop: "Any", context: dict[str, Exception]) -> None:
        nonlocal text
        error, text = context["exception"], b""
        if serving and not own_handler:  # the other tasks run on, and must not be held up
            agent._record_exception()
            text = _record_text(agent, _traceback(error))
        else:  # there may be no later poll: the program's own handler may reset the board
            agent.__exit__(None, error, None)
        (own_handler or loop.default_exception_handler)(loop, context)

    loop.set_exception_handler(report)
    try:
        while True:
            text = _record_text(agent, text)
            agent.poll()
            await asyncio.sleep_ms(period_ms)
    finally:
        serving = False
