"""Events from the text that firmware prints, in a saved log or on a port that is only watched.

- A boot may print several lines, and is one boot. It is a reset unless it begins the capture.
- A reset is planned after deep sleep, after Ctrl-C, or soon after a rule has announced it.
- The judge finds the crashes. It is told when each is over, and whether the device then reset.
- A device has run on after a crash once it prints ordinary lines for ten seconds, or sixty of them.
- The judge is given only the text of a crash and the lines before a failure. With no rules, long
  stretches that hold none of the platforms' words are passed over but for their times.
"""

import codecs
from collections import Counter
from dataclasses import dataclass

from holter.evidence import entries, events
from holter.evidence.events import Description, Event
from holter.judge.crash_text import CrashFinder
from holter.sources.source import Source
from holter.sources.text import platforms
from holter.sources.text.error_lines import error_pattern, error_patterns
from holter.sources.text.log_clock import LogClock
from holter.sources.text.platforms import Boot, Stage
from holter.sources.text.prefixes import Times, split_line, times_in_order, without_colour
from holter.sources.text.rules import Meaning, Rules

_MAX_LINE_CHARS = 65_536  # a longer line is read in pieces
_CONTEXT_CHARS = 3000
_FEW_CHARS = 600  # are read line by line
_SOON_MS, _SOON_LINES = 10_000, 60
_BOOT_MS, _BOOT_LINES = 60_000, 300  # within which a boot prints its last banner
_MAX_DUMP_LINES = 5000
_STRAY_LINES = 5  # of noise, or of a terminal program's own


@dataclass
class _Crash:
    """A crash of which it is not yet known whether the device resets."""

    at_ms: int  # of its latest line
    lines: int = 0
    ordinary_lines: int = 0  # since its latest line
    stopped: bool = False


@dataclass(frozen=True)
class _Moment:
    ms: int
    line: int


class LogSource(Source):
    """Tells of boots, crashes, builds and time, and of whatever the rules find.

    If `live`, a line with no time of its own takes the host's.
    """

    def __init__(self, rules: Rules | None = None, device: str = "", live: bool = True) -> None:
        super().__init__()
        self.rules, self.clock, self._live = rules, LogClock(), live
        self.power_ons = 0  # that were given as resets
        self.error_lines: Counter[str] = Counter()  # outside crashes, that no rule matches
        self._description = self._told_description = Description(device)
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._partial_line = self._context = self._version = ""
        self._events: list[Event] = [events.Attached(self._description, first=True)]
        self._finder = CrashFinder()
        self._crash: _Crash | None = None
        self._host_ms: int | None = None
        self._told_ms: int | None = None  # None until the judge has a time in this boot
        self._boot = Boot(Stage.PROGRAM)  # the latest line that told of one
        self._booted: _Moment | None = None  # None until this capture shows a boot
        self._planned: _Moment | None = None
        self._rule_names_build = False  # then the platform's name for it is not used
        self._begin_capture()

    def feed(self, data: bytes, host_ms: int) -> list[Event]:
        self.health.bytes_received += len(data)
        self._host_ms = host_ms if self._live else None
        text = self._partial_line + self._decoder.decode(data)
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        end = text.rfind("\n") + 1
        if len(text) - end > _MAX_LINE_CHARS:
            end = len(text) - _FEW_CHARS
        lines, self._partial_line = text[:end], text[end:]
        self._take_lines(lines)
        if self._live and not (self._crash or self._within(self._booted, 2000, _BOOT_LINES)):
            self._tell_time()
        return self._hand_over()

    def note(self, entry: entries.Entry) -> list[Event]:
        if isinstance(entry, entries.Opened) and self.frames:
            return self.interrupt()
        if isinstance(entry, entries.Disconnected):  # a board with USB of its own does so to reset
            self.clock.settle(forwards_only=True)
            self.clock.forget()
        if isinstance(entry, entries.Closed):
            return self.finish()
        return []

    def finish(self) -> list[Event]:
        line, self._partial_line = self._partial_line, ""
        self._take_line(line)
        self._end_capture()
        return self._hand_over()

    def interrupt(self) -> list[Event]:
        """Nobody watched between the text so far and what follows."""
        found = self.finish()
        self._lose_sight()
        self._begin_capture()
        return found + self._hand_over()

    def resynchronised(self) -> Description:
        return self._description

    def _hand_over(self) -> list[Event]:
        found, self._events = self._events, []
        return found

    def _take_lines(self, lines: str) -> None:
        """Halve the text until each part can be passed over, or is short."""
        middle = lines.find("\n", len(lines) // 2, -1) + 1
        if self.rules or self._live or len(lines) < _FEW_CHARS or not middle:
            for line in lines.split("\n"):
                self._take_line(line)
        elif self._crash or not self._pass_over(lines):
            self._take_lines(lines[:middle])
            self._take_lines(lines[middle:])

    def _pass_over(self, lines: str) -> bool:
        times = None if platforms.has_word(lines) else times_in_order(lines)
        if times is None or platforms.ROM_BANNER.search(lines[-200:]):
            return False
        if not self.clock.skip(*times):
            return False
        self.frames += lines.count("\n") - lines.count("\n\n")
        self.error_lines.update(error_patterns(lines))
        self._has_run = True
        self._context = (self._context + lines[-_CONTEXT_CHARS:])[-_CONTEXT_CHARS:]
        return True

    def _take_line(self, whole_line: str) -> None:
        times, line = split_line(without_colour(whole_line).rstrip())
        if not line:
            return
        self.frames += 1
        notable = platforms.has_word(line)
        if notable and platforms.NEW_CAPTURE.search(line):
            self._end_capture()
            self._lose_sight()
            self._begin_capture()
            return
        meaning = self.rules.match(line) if self.rules else None
        if meaning and meaning.time_ms is not None:
            times = times._replace(uptime_ms=int(meaning.time_ms))
        boot = platforms.boot_in(line) if notable else None
        if meaning and meaning.boot and not boot:
            boot = Boot(Stage.PROGRAM)
        if boot:
            self._take_boot(boot, times, line, bool(meaning and meaning.planned_reset))
        else:
            self._take_running(times, line, notable)
        if notable:
            self._take_notable(line)
        if meaning:
            self._take_meaning(meaning, on_boot_line=bool(boot))
        is_explained = boot or self._crash or (meaning and meaning.tells_more_than_time)
        if not is_explained and (pattern := error_pattern(line)):
            self.error_lines[pattern] += 1

    def _take_running(self, times: Times, line: str, notable: bool) -> None:
        crash = self._crash
        # What comes just before a reset's line may be stamped long after the device stopped.
        is_noise = platforms.ROM_BANNER.search(line) or line.count("\ufffd") > 2
        if not (is_noise or (crash and crash.stopped and times.uptime_ms is None)):
            self._read_clock(times)
            self._has_run |= times.uptime_ms is not None
            self._has_run |= self.frames - self._capture.line > _STRAY_LINES
        if notable or self._crash:
            self._follow_crash(line)
        else:
            self._context = f"{self._context[-_CONTEXT_CHARS:]}{line}\n"

    def _read_clock(self, times: Times) -> None:
        self.clock.read(times, self._host_ms)
        self._heed_clock()

    def _heed_clock(self) -> None:
        clock = self.clock
        went_back, leapt, clock.went_back, clock.leapt = clock.went_back, clock.leapt, False, False
        if went_back:
            self._reset(Boot(Stage.LOADER, "its uptime went back"))
        elif leapt and not self._crash:
            self._tell_time()
            self._lose_sight()

    def _follow_crash(self, line: str) -> None:
        crash, was_open = self._crash, self._finder.in_crash
        ended = self._finder.feed(f"{line}\n".encode())
        begins = self._finder.in_crash and bool(ended or not was_open)
        if begins:
            finder = self._finder
            self._end_crash(fatal=bool(crash and crash.stopped))
            self._finder = finder
            self.clock.settle(forwards_only=True)
            self._tell_time()
            crash = self._crash = _Crash(self.clock.now_ms)
            crash.stopped = any(each.kind != "watchdog" for each in finder.peek())
        self._context = f"{self._context[-_CONTEXT_CHARS:]}{line}\n"
        if crash is None:
            return
        self._tell_text()
        crash.lines += 1
        crash.stopped |= bool(platforms.STOPPED.search(line))
        in_dump = crash.ordinary_lines <= 2 * _STRAY_LINES and platforms.DUMP.search(line)
        if begins or (in_dump and crash.lines < _MAX_DUMP_LINES):
            crash.at_ms, crash.ordinary_lines = self.clock.now_ms, 0
        else:
            crash.ordinary_lines += 1
        if crash.ordinary_lines > _SOON_LINES or self.clock.now_ms - crash.at_ms > _SOON_MS:
            self._end_crash(fatal=crash.stopped)

    def _end_crash(self, fatal: bool, boot_follows: bool = False) -> None:
        if self._crash is None:
            return
        self._crash, self._finder = None, CrashFinder()
        self._events.append(events.CrashEnded(self._told_ms or 0, fatal))
        if fatal and not boot_follows:  # it runs again, so it has booted without a word
            self._lose_sight()

    def _take_boot(self, boot: Boot, times: Times, line: str, planned: bool) -> None:
        # An ESP32 may reset once more while its flash powers up, before any program has run.
        stutters = self._boot.is_power_on and boot.cause == "RTCWDT_RTC_RESET"
        stutters &= self._boot.stage is Stage.ROM and self._within(self._booted, _SOON_MS, 8)
        goes_on = boot.stage > self._boot.stage and self._within(
            self._booted, _BOOT_MS, _BOOT_LINES
        )
        if boot.stage is Stage.ANNOUNCED:
            self._follow_crash(line)
        else:
            self._context = f"{self._context[-_CONTEXT_CHARS:]}{line}\n"
        if stutters or (goes_on and not self._crash and boot.cause != "soft reboot"):
            self._boot = boot
        else:
            self.clock.settle(forwards_only=True)
            self._reset(boot, planned)
            self.clock.forget(booted=boot.cause != "soft reboot" and not boot.is_wake_up)
        if boot.stage is not Stage.ANNOUNCED:
            self._read_clock(times)

    def _reset(self, boot: Boot, planned: bool = False) -> None:
        # Many boards are switched off and on, in effect, when a terminal opens their port.
        opening = self._booted is None and self._within(self._capture, _SOON_MS, _SOON_LINES)
        first = self._booted is None and (not self._has_run or (opening and boot.is_power_on))
        planned |= boot.is_wake_up or self._within(self._planned, _SOON_MS, _BOOT_LINES)
        if self._crash:
            self._end_crash(fatal=True, boot_follows=True)
        elif not first:
            self._tell_time()
            self._tell_text()
            self.power_ons += boot.is_power_on and not planned
        if planned:
            self._events.append(events.ResetAnnounced(self._told_ms or 0))
        cause = self._told_description._replace(reset_cause=boot.cause)
        self._events.append(events.Attached(cause, first))
        self.boots += 1
        self.health.reboots += not first
        self._boot, self._booted, self._planned = boot, self._now(), None
        self._told_ms, self._since_ms, self._at_start = None, self.clock.now_ms, True

    def _take_notable(self, line: str) -> None:
        if match := platforms.APP_VERSION.search(line):
            self._version = match[1]
            self._name_build(match[1])
        elif match := platforms.APP_HASH.search(line):
            self._name_build(f"{self._version} {match[1]}".strip())
        elif match := platforms.SYSTEM_VERSION.search(line):
            self._name_build(f"{match[1]} {match[2][:64]}")
        elif platforms.STOPPED_BY_HAND.search(line):
            self._planned = self._now()
            if self._crash:
                self._crash.stopped = True

    def _name_build(self, build: str, by_rule: bool = False) -> None:
        self._rule_names_build |= by_rule
        if by_rule or not self._rule_names_build:
            self._description = self._description._replace(build=build)

    def _take_meaning(self, meaning: Meaning, on_boot_line: bool) -> None:
        assert self.rules
        self.clock.settle()
        self._heed_clock()
        if meaning.build:
            if not self._within(self._booted, _BOOT_MS, _BOOT_LINES):
                self._tell_time()
            self._name_build(meaning.build, by_rule=True)
        if meaning.planned_reset and not on_boot_line:
            self._planned = self._now()
        if found := self.rules.events(meaning, self.clock.now_ms):
            if self._crash and any(isinstance(each, events.StatePrinted) for each in found):
                self._end_crash(fatal=self._crash.stopped)
            self._tell_time()
            if not all(isinstance(each, events.Responded) for each in found):
                self._has_run = True
            if meaning.failure is not None or self._live:
                self._tell_text()
            self._events += found
            self.health.events += len(found)

    def _tell_time(self) -> None:
        """Bring the judge up to date. That waits, so that a boot's time goes to its own build."""
        if self._description != self._told_description:
            self._told_description = self._description
            self._events.append(self._description)
        if self._told_ms is None:
            self._told_ms = self._since_ms
            starts = self._at_start and self.rules
            self._events.append((events.Started if starts else events.Idled)(self._told_ms))
        if self.clock.now_ms > self._told_ms:
            self._told_ms = self.clock.now_ms
            self._events.append(events.Idled(self._told_ms))

    def _tell_text(self) -> None:
        text, self._context = self._context, ""
        if len(text) >= _CONTEXT_CHARS:  # it may begin in mid-line
            text = text[text.find("\n", 0, -1) + 1 :]
        lines = (split_line(line)[1] for line in without_colour(text).split("\n"))
        self._events.append(events.Console("".join(f"{each}\n" for each in lines if each).encode()))

    def _begin_capture(self) -> None:
        self.clock.forget()
        self._capture, self._has_run, self._boot = self._now(), False, Boot(Stage.PROGRAM)
        self._booted = self._planned = None
        self._since_ms, self._at_start = self.clock.now_ms, False

    def _end_capture(self) -> None:
        self.clock.settle()
        self._heed_clock()
        crash = self._crash
        self._end_crash(fatal=bool(crash and crash.stopped))
        if not (crash and crash.stopped):
            self._tell_time()

    def _lose_sight(self) -> None:
        self._events.append(events.Attached(self._told_description, first=True))
        self._told_ms, self._since_ms, self._at_start = None, self.clock.now_ms, False

    def _now(self) -> _Moment:
        return _Moment(self.clock.now_ms, self.frames)

    def _within(self, moment: _Moment | None, ms: int, lines: int) -> bool:
        now = self._now()
        return moment is not None and now.ms - moment.ms <= ms and now.line - moment.line <= lines
