"""The agent as an asyncio task."""

import asyncio

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent


async def serve(agent: "Agent", period_ms: int = 5) -> None:
    """Poll the agent for ever. An exception that ends any task becomes a failure."""
    loop = asyncio.get_event_loop()
    handle_as_before = loop.get_exception_handler() or loop.default_exception_handler

    def report(loop: asyncio.Loop, context: dict[str, Exception]) -> None:
        agent.__exit__(None, context["exception"], None)
        handle_as_before(loop, context)

    loop.set_exception_handler(report)
    while True:
        agent.poll()
        await asyncio.sleep_ms(period_ms)
