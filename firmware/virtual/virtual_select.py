"""`select`, with waits during which alarms go off and a stepped clock jumps."""

import select as _native
from select import POLLERR, POLLHUP, POLLIN, POLLOUT  # noqa: F401

import virtual_clock as _clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class poll:
    """The interpreter's own `poll`, which is left to wait only when nothing else can happen."""

    def __init__(self) -> None:
        self._poll: Any = _native.poll()
        self.register = self._poll.register
        self.unregister = self._poll.unregister
        self.modify = self._poll.modify

    def poll(self, timeout_ms: "int | None" = -1) -> "Any":
        return self._poll.poll(self._wait(timeout_ms))

    def ipoll(self, timeout_ms: "int | None" = -1, flags: int = 0) -> "Any":
        return self._poll.ipoll(self._wait(timeout_ms), flags)

    def _wait(self, timeout_ms: "int | None") -> "int | None":
        """Return how long is still to wait."""
        if not _clock.has_work():
            return timeout_ms
        _clock.spin()
        if timeout_ms != 0:
            for_ever = timeout_ms is None or timeout_ms < 0
            _clock.sleep_us(None if for_ever else timeout_ms * 1000, self._is_ready)  # type: ignore[operator]
        return 0

    def _is_ready(self) -> bool:
        for _ in self._poll.ipoll(0):
            return True
        return False


def select(
    readers: "list[Any]", writers: "list[Any]", others: "list[Any]", timeout_s: "Any" = None
) -> "Any":
    """As on a board. Neither interpreter has it."""
    waiting = poll()
    for stream in list(readers) + list(writers):
        waiting.register(stream, POLLIN * (stream in readers) | POLLOUT * (stream in writers))
    ready = waiting.poll(-1 if timeout_s is None else int(timeout_s * 1000))
    return tuple([each[0] for each in ready if each[1] & flag] for flag in (POLLIN, POLLOUT, 0))
