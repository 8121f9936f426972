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
from holter.sources.text.answers import Answers
from holter.sources.text.rules import Meaning, Rules

_REPL_BANNER = re.compile(rb'MicroPython [^\n]{1,200}\n(?:Type "help[^\n]{1,50}\n)?>>> ')
_PYTHON = re.compile(rb"MicroPython|CircuitPython|MPY: ")
_OTHER_SYSTEM = re.compile(rb"Booting Zephyr OS|NuttShell|MbedOS|uart:~\$ |nsh> ")
_WAKE_UP = "DEEPSLEEP_RESET"  # firmware that sleeps deeply boots again on purpose
_TAIL_BYTES = 300


class TextSource(Source):
    """Tells of text, boots and the passing of time. It knows states only by rules."""

    def __init__(self, rules: Rules | None = None) -> None:
        super().__init__()
        self.rules, self.answers = rules, Answers()
        self.boot_lines = 0  # that were printed, whoever caused the boot
        self._is_python = self._is_other_system = self._reset_is_planned = False
        self._now_ms = 0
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

    @property
    def may_have_repl(self) -> bool:
        return self._is_python or not self._is_other_system

    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        self.frames += data.count(b"\n")
        text = self._tail + data
        if not self._booting:
            banners = _REPL_BANNER.finditer(text)
            self.at_repl |= any(banner.end() > len(self._tail) for banner in banners)
        self._tail = text[-_TAIL_BYTES:]
        self._is_python |= bool(_PYTHON.search(text))
        self._is_other_system |= bool(_OTHER_SYSTEM.search(text))
        found: list[Event] = []
        for line in data.splitlines(keepends=True):
            boots = self._finder.boots
            self._finder.feed(line)
            meaning = self.answers.meaning_of(line, self.rules) if self.rules else None
            is_boot = self._finder.boots != boots or bool(meaning and meaning.boot)
            self.boot_lines += is_boot
            if not self._listens:
                continue
            found.append(events.Console(line))
            if is_boot and not self._booting:
                found += [*self._answers(), *self._own_reset("")]
            if meaning:
                found += self._take_meaning(meaning)
        return found

    def note(self, entry: entries.Entry) -> list[Event]:
        match entry:
            case entries.Measured(until_us):
                self._now_ms = until_us // 1000
            case entries.Ready():
                self.answers.end_boot()
            case entries.Played() if self._reset_is_planned:  # the use goes on after that one
                self._has_reset = self._reset_is_planned = False
        return [*self._answers(), *self._events_of(entry)]

    def finish(self) -> list[Event]:
        return self._answers()

    def _answers(self) -> list[Event]:
        return self.answers.release(self.rules, self._now_ms) if self.rules else []

    def _take_meaning(self, meaning: Meaning) -> list[Event]:
        self._reset_is_planned |= meaning.planned_reset
        self.answers.hold(meaning, self._booting)
        if not meaning.build or meaning.build == self._description.build:
            return []
        self._description = self._description._replace(build=meaning.build)
        return [self._description]

    def _events_of(self, entry: entries.Entry) -> list[Event]:
        match entry:
            case entries.Wired():
                build = "" if self.rules and self.rules.gives("build") else entry.build
                self._description = Description(build=build, simulated=entry.simulated)
                self._listens = False
                return [events.Attached(self._description, first=True)]
            case entries.Opened():
                self._listens = False
            case entries.Resetting():
                self._booting = True
            case entries.Restarted(time_us, None):
                self.frames += 1  # a device that prints nothing is there all the same
                self._listens, self._has_reset, self._now_ms = True, False, time_us // 1000
                self.answers.begin_boot()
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
