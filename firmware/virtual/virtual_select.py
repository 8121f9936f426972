"""`select`, with waits during which alarms go off and a stepped clock jumps."""

import select as _native
from select import POLLERR, POLLHUP, POLLIN, POLLOUT  # noqa: F401

import virtual_clock as _clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


_POLL = 3  # the request of `ioctl`


class poll:
    """Streams written in Python are asked here: the built-in `poll` sleeps 1 ms to ask them."""

    def __init__(self) -> None:
        self._files: Any = _native.poll()
        self._has_files = False
        self._streams: list[list[Any]] = []  # each with the events that it is watched for

    def register(self, stream: "Any", events: int = POLLIN | POLLOUT) -> None:
        if not hasattr(stream, "ioctl"):
            self._files.register(stream, events)
            self._has_files = True
        elif entry := self._entry(stream):
            entry[1] = events
        else:
            self._streams.append([stream, events])

    def unregister(self, stream: "Any") -> None:
        if entry := self._entry(stream):
            self._streams = [each for each in self._streams if each is not entry]
        else:
            self._files.unregister(stream)

    def modify(self, stream: "Any", events: int) -> None:
        if entry := self._entry(stream):
            entry[1] = events
        else:
            self._files.modify(stream, events)

    def poll(self, timeout_ms: "int | None" = -1) -> "Any":
        if not (self._streams or _clock.has_work()):
            return self._files.poll(timeout_ms)
        _clock.spin()
        ready = self._ready()
        if ready or timeout_ms == 0:
            return ready
        wait_us = None if timeout_ms is None or timeout_ms < 0 else timeout_ms * 1000
        _clock.sleep_us(wait_us, self._ready)
        return self._ready()

    def ipoll(self, timeout_ms: "int | None" = -1, once: int = 0) -> "Any":
        if not (timeout_ms or once or self._streams or _clock.has_work()):
            return self._files.ipoll(0)  # an agent asks this for each byte that it reads
        ready = self.poll(timeout_ms)
        if once:
            for stream, _ in ready:
                self.modify(stream, 0)
        return iter(ready)

    def _entry(self, stream: object) -> "list[Any] | None":
        for entry in self._streams:
            if entry[0] is stream:
                return entry
        return None

    def _ready(self) -> "Any":
        ready = self._files.poll(0) if self._has_files else ()
        for stream, events in self._streams:
            flags = stream.ioctl(_POLL, events)
            if flags:
                ready = list(ready) + [(stream, flags)]
        return ready or []


def select(
    readers: "list[Any]", writers: "list[Any]", others: "list[Any]", timeout_s: "Any" = None
) -> "Any":
    """As on a board. Neither interpreter has it."""
    waiting = poll()
    for stream in list(readers) + list(writers):
        waiting.register(stream, POLLIN * (stream in readers) | POLLOUT * (stream in writers))
    ready = waiting.poll(-1 if timeout_s is None else int(timeout_s * 1000))
    return tuple([each[0] for each in ready if each[1] & flag] for flag in (POLLIN, POLLOUT, 0))
