"""Events from the console of a device that has no agent, and from what the bench notes of it.

- The text is handed on as it is. The judge finds the crashes in it.
- The device has no clock that can be read, so time is the probe's.
- Text from before the bench's first reset is not of this run, and is dropped.
- A program may set up its handlers and end while it boots. To end later is to halt.
- A reset that the bench did not cause may show twice, to the probe and in the text. It is given
  once, and no more are given until the bench has reset the device.
"""

import re

from holter.evidence import entries, events
from holter.evidence.events import Description, Event
from holter.judge.crash_text import CrashFinder
from holter.sources.source import Source

_REPL_BANNER = re.compile(rb'MicroPython [^\n]{1,200}\n(?:Type "help[^\n]{1,50}\n)?>>> ')
_WAKE_UP = "DEEPSLEEP_RESET"  # firmware that sleeps deeply boots again on purpose
_TAIL_BYTES = 300


class TextSource(Source):
    """Tells of text, boots and the passing of time. It knows nothing of states."""

    def __init__(self) -> None:
        super().__init__()
        self.at_repl = False  # the program has ended, in this boot
        self._description = Description()
        self._finder = CrashFinder()
        self._tail = b""
        self._listens = False
        self._booting = False  # the bench has reset it, so a boot's lines are to be expected
        self._has_reset = False  # by itself

    @property
    def at_prompt(self) -> bool:
        return self._tail.endswith(b"\n>>> ")

    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        self.frames += data.count(b"\n")
        text = self._tail + data
        if not self._booting:
            banners = _REPL_BANNER.finditer(text)
            self.at_repl |= any(banner.end() > len(self._tail) for banner in banners)
        self._tail = text[-_TAIL_BYTES:]
        if not self._listens:
            return []
        found: list[Event] = []
        for line in data.splitlines(keepends=True):
            boots = self._finder.boots
            self._finder.feed(line)
            found.append(events.Console(line))
            if self._finder.boots != boots and not self._booting:
                found += self._own_reset("")
        return found

    def note(self, entry: entries.Entry) -> list[Event]:
        match entry:
            case entries.Wired():
                self._description = Description(build=entry.build, simulated=entry.simulated)
                self._listens = False
                return [events.Attached(self._description, first=True)]
            case entries.Opened():
                self._listens = False
            case entries.Resetting():
                self._booting = True
            case entries.Restarted(time_us, None):
                self.frames += 1  # a device that prints nothing is there all the same
                self._listens, self._has_reset = True, False
                return [self._boot(""), events.Started(time_us // 1000)]
            case entries.Restarted(_, str(cause)) if cause != _WAKE_UP:
                return self._own_reset(cause)
            case entries.Ready():
                self._booting = False
            case entries.Measured(until_us):
                return [events.Idled(until_us // 1000)]
        return []

    def resynchronised(self) -> Description:
        return self._description

    def _own_reset(self, cause: str) -> list[Event]:
        had_reset, self._has_reset = self._has_reset, True
        return [] if had_reset else [self._boot(cause)]

    def _boot(self, cause: str) -> Event:
        self.boots += 1
        self.at_repl = False
        return events.Attached(self._description._replace(reset_cause=cause), first=False)
