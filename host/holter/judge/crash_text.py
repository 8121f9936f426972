"""Finds crashes in the text that firmware prints. It knows no agent, and does no I/O.

Any bytes may come in, cut into reads anywhere. Colour codes are ignored, a line ends at CR or LF,
and a crash may begin in mid-line. All the lines of one crash make one `Crash`.

A Python traceback ends at the line that names the error. Ctrl-C, and an error in a line typed at
the REPL, are no crashes. Tracebacks that threads print at the same time share their lines.

Any other crash ends at its platform's last line, at a boot, where one of its headings comes a
second time, or after `_MAX_LINES_BETWEEN` lines that tell nothing of it.
"""

import re
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

TRACEBACK = "traceback"

_MAX_LINE_BYTES = 65_536  # a longer line is read in pieces
_MAX_KEPT_CHARS = 1000  # of a line
_MAX_KEPT_LINES = 200  # of a crash: the first ones, and the last
_MAX_LINES_BETWEEN = 60  # a dump of registers is shorter
_MAX_STRAY_LINES = 3  # in tracebacks that are printed at the same time


class Crash(NamedTuple):
    """One crash, as recognised in the text that a device printed."""

    kind: str
    message: str  # its first line says the most
    lines: tuple[str, ...]
    boots_before: int  # lines that tell of a boot, since the text began

    @property
    def in_task(self) -> bool:
        """Whether it ended an asyncio task."""
        return _TASK in self.lines[0]

    @property
    def may_end_program(self) -> bool:
        """Whether it is other than the traceback of a callback, thread or task."""
        return self.kind != TRACEBACK or any(line.endswith("in <module>") for line in self.lines)


class _Role(Enum):
    HEADING = auto()  # comes once in a crash
    DETAIL = auto()  # may come many times, and begins a crash whose heading was lost
    SEQUEL = auto()  # means nothing outside a crash
    END = auto()  # likewise


class _Pattern(NamedTuple):
    role: _Role
    kind: str
    regex: str


_PATTERNS = (
    # ESP-IDF
    _Pattern(_Role.HEADING, "panic", r"Guru Meditation Error|Core +\d+ panic'ed"),
    _Pattern(_Role.HEADING, "watchdog", r"Task watchdog got triggered"),
    _Pattern(_Role.HEADING, "assert", r"assert failed: "),
    _Pattern(_Role.HEADING, "abort", r"abort\(\) was called at PC"),
    # ESP_ERROR_CHECK_WITHOUT_ABORT prints the same words, and is no crash.
    _Pattern(_Role.HEADING, "abort", r"(?<!WITHOUT_ABORT) failed: esp_err_t 0x"),
    _Pattern(_Role.HEADING, "stack overflow", r"\*\*\*ERROR\*\*\* A stack overflow in task"),
    _Pattern(_Role.HEADING, "stack overflow", r"Stack smashing protect failure"),
    _Pattern(_Role.HEADING, "stack overflow", r"Stack canary watchpoint triggered"),
    _Pattern(_Role.HEADING, "brownout", r"Brownout detector was triggered"),
    _Pattern(_Role.DETAIL, "panic", r"Backtrace: ?0x[0-9a-fA-F]+:0x"),
    _Pattern(_Role.END, "", r"Rebooting\.\.\.|Rebooting in \d|CPU halted\."),
    # Zephyr
    _Pattern(_Role.HEADING, "fatal error", r">>> ZEPHYR FATAL ERROR"),
    _Pattern(_Role.HEADING, "assert", r"ASSERTION FAIL (?:\[|@)"),
    _Pattern(_Role.DETAIL, "fault", r"\*{5} [A-Z ]{1,20} FAULT \*{5}"),
    _Pattern(_Role.DETAIL, "fault", r"Faulting instruction address"),
    _Pattern(_Role.SEQUEL, "", r"Current thread: "),
    _Pattern(_Role.END, "", r"Halting system"),
    # Mbed OS
    _Pattern(_Role.HEADING, "fault", r"\+\+ MbedOS Fault Handler \+\+"),
    _Pattern(_Role.HEADING, "fatal error", r"\+\+ MbedOS Error Info \+\+"),
    _Pattern(_Role.SEQUEL, "", r"FaultType: |Error Message: "),
    _Pattern(_Role.SEQUEL, "", r"-- MbedOS (?:Fault Handler|Error Info) --"),
    _Pattern(_Role.DETAIL, "fatal error", r"= System will be rebooted due to a fatal error ="),
    # NuttX
    _Pattern(_Role.HEADING, "fault", r"PANIC!!! Hard Fault"),
    _Pattern(_Role.HEADING, "assert", r"Current Version: NuttX "),
    _Pattern(_Role.HEADING, "assert", r"Assertion failed.{0,200}? at file: ?"),
    # MicroPython
    _Pattern(_Role.HEADING, "fatal error", r"FATAL: uncaught exception"),
    _Pattern(_Role.HEADING, "fatal error", r"^FATAL ERROR:$"),
    # CircuitPython. Safe mode that was asked for is no crash, so its reasons are the patterns.
    _Pattern(_Role.HEADING, "fault", r"CircuitPython core code crashed hard"),
    _Pattern(_Role.HEADING, "fault", r"Hard fault: memory access or instruction error"),
    _Pattern(_Role.HEADING, "brownout", r"Power dipped\. |microcontroller's power dipped"),
    _Pattern(_Role.HEADING, "watchdog", r"Internal watchdog timer expired\."),
    _Pattern(_Role.HEADING, "stack overflow", r"Stack overflow\. Increase stack size\."),
)
# Each line that can begin a crash holds one of these, which are quick to search for.
CRASH_WORDS = (
    *("Guru Meditation Error", " panic'ed", "Task watchdog got triggered", "assert failed: "),
    *("abort() was called at PC", " failed: esp_err_t 0x", "A stack overflow in task"),
    *("Stack smashing protect failure", "Stack canary watchpoint triggered", "Backtrace:"),
    *("Brownout detector was triggered", "FATAL", "ASSERTION FAIL ", " FAULT *****", "++ MbedOS "),
    *("Faulting instruction address", "= System will be rebooted", "PANIC!!! Hard Fault"),
    *("Current Version: NuttX ", "Assertion failed", "CircuitPython core code crashed hard"),
    *("Hard fault: memory access", "ower dipped", "Internal watchdog timer expired"),
    *("Stack overflow. Increase", "Task exception wasn't retrieved", "ncaught exception in "),
    *("Traceback (most recent call last)", "Unhandled exception in thread"),
)
_ANY_PATTERN = re.compile("|".join(pattern.regex for pattern in _PATTERNS))
_TELLS_MORE = re.compile(r"FaultType: |Error Message: |Assertion failed|ZEPHYR FATAL ERROR")
_BOOT = re.compile(
    r"rst:0x\w+ \(|2nd stage bootloader|\*\*\* Booting Zephyr OS|NuttShell \(NSH\)"
    r"|soft reboot$|Booted, wake cause"
)

_TASK = "Task exception wasn't retrieved"
_TRACEBACK_HEADING = "Traceback (most recent call last)"
_PYTHON_START = re.compile(
    rf"{_TASK}|{re.escape(_TRACEBACK_HEADING)}|Unhandled exception in thread"
    r"|[Uu]ncaught exception in .{0,60}(?:callback|interrupt) handler"
)
_CHAINED = re.compile(r"During handling of the above exception|The above exception was the direct")
_FRAME = re.compile(r'File "[^"]{0,300}"(?:, line \d+)?')
_KNOWN_ERROR = re.compile(r"\b\w{0,60}(?:Error|Exception|KeyboardInterrupt)(?::|$)")
_ANY_ERROR = re.compile(r"(?!future:)[A-Za-z_][\w.]*(?::|$)")
COLOUR_CODE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_LINE_END = re.compile(rb"[\r\n]")


@dataclass
class _OpenCrash:
    kind: str
    lines: list[str] = field(default_factory=list)
    lines_since: list[str] = field(default_factory=list)  # its own only if more of it follows
    headings: set[_Pattern] = field(default_factory=set)
    tracebacks: int = 0
    error: str = ""  # the line that ends a traceback
    counted: bool = False

    def add(self, line: str) -> None:
        self.lines += [*self.lines_since, line]
        del self.lines[_MAX_KEPT_LINES:-1]
        self.lines_since = []


class CrashFinder:
    """Takes text as it comes, and returns each crash once."""

    def __init__(self) -> None:
        self.boots = 0
        self._partial_line = b""
        self._open: _OpenCrash | None = None
        self._found: list[Crash] = []
        self._traceback_found = False  # on the latest line
        self._chained = False  # the next traceback is more of the one just found

    @property
    def in_crash(self) -> bool:
        """Whether a crash has begun that has not been returned."""
        return bool(self._open and not self._open.counted)

    def feed(self, data: bytes) -> list[Crash]:
        """Return the crashes that this text ends."""
        *lines, self._partial_line = _LINE_END.split(self._partial_line + data)
        if len(self._partial_line) > _MAX_LINE_BYTES:
            lines.append(self._partial_line[:-_MAX_KEPT_CHARS])
            self._partial_line = self._partial_line[-_MAX_KEPT_CHARS:]
        for line in filter(None, map(_cleaned, lines)):
            self._take_line(line)
        return self._hand_over()

    def peek(self) -> list[Crash]:
        """Return the open crash, unless it is a traceback, which may yet prove to be Ctrl-C."""
        crash = self._open
        if crash and not crash.counted and crash.kind != TRACEBACK:
            return [self._as_crash(crash)]
        return []

    def take_open(self) -> list[Crash]:
        """Return what `peek` does, for good. Details that follow make no second crash."""
        crashes = self.peek()
        if crashes and self._open:
            self._open.counted = True
        return crashes

    def finish(self) -> list[Crash]:
        """The text stops here: return a crash that it cut short. More may be fed afterwards."""
        line = _cleaned(self._partial_line)
        in_traceback = self._open and self._open.kind == TRACEBACK
        if line and (in_traceback or _PYTHON_START.search(line) or _ANY_PATTERN.search(line)):
            self._partial_line = b""
            self._take_line(line)
        if self._open and self._open.kind == TRACEBACK:
            self._close()
        return self._hand_over() + self.take_open()

    def _take_line(self, line: str) -> None:
        crash = self._open
        chained, self._chained = self._chained, self._traceback_found and bool(_CHAINED.match(line))
        self._traceback_found = False
        if start := _PYTHON_START.search(line):
            self._take_python_start(line[start.start() :], chained)
        elif crash and crash.kind == TRACEBACK and _ends_traceback(line, crash):
            crash.error = line[:_MAX_KEPT_CHARS]
            crash.add(crash.error)
            self._close()
        elif match := _ANY_PATTERN.search(line):
            pattern = next(each for each in _PATTERNS if re.search(each.regex, line))
            self._take_match(pattern, line[max(0, match.start() - _MAX_KEPT_CHARS // 2) :])
        elif _BOOT.search(line):
            self._close()
            self.boots += 1
        elif crash and crash.kind == TRACEBACK and _FRAME.search(line):
            crash.add(line[:_MAX_KEPT_CHARS])
        elif crash:
            crash.lines_since.append(line[:_MAX_KEPT_CHARS])
            if len(crash.lines_since) > _MAX_LINES_BETWEEN:
                self._close()

    def _take_python_start(self, line: str, chained: bool) -> None:
        crash = self._open
        if (
            crash is None
            or crash.kind != TRACEBACK
            or len(crash.lines_since) > _MAX_STRAY_LINES
            or _caused_at_keyboard(crash)
        ):
            self._close()
            crash = self._open = _OpenCrash(TRACEBACK, counted=chained)
        crash.tracebacks += line.count(_TRACEBACK_HEADING)
        crash.add(line[:_MAX_KEPT_CHARS])

    def _take_match(self, pattern: _Pattern, line: str) -> None:
        crash, is_heading = self._open, pattern.role is _Role.HEADING
        if (
            crash is None
            or crash.kind == TRACEBACK
            or (is_heading and (crash.counted or pattern in crash.headings))
        ):
            if pattern.role in (_Role.SEQUEL, _Role.END):
                return
            self._close()
            crash = self._open = _OpenCrash(pattern.kind)
        crash.headings.add(pattern)
        crash.add(line[:_MAX_KEPT_CHARS])
        if pattern.role is _Role.END:
            self._close()

    def _close(self) -> None:
        crash, self._open = self._open, None
        if crash is None:
            return
        crashes = max(1, crash.tracebacks) - _caused_at_keyboard(crash)
        self._traceback_found = crash.kind == TRACEBACK and crashes > 0
        if not crash.counted:
            self._found += [self._as_crash(crash)] * crashes

    def _as_crash(self, crash: _OpenCrash) -> Crash:
        first, *others = lines = crash.lines
        if crash.kind != TRACEBACK:
            message = "; ".join([first.strip(), *filter(_TELLS_MORE.search, others)])
        else:
            message = "\n".join([crash.error, *lines[:-1]] if crash.error else lines)
        return Crash(crash.kind, message, tuple(lines), self.boots)

    def _hand_over(self) -> list[Crash]:
        found, self._found = self._found, []
        return found


def _cleaned(line: bytes) -> str:
    return COLOUR_CODE.sub("", line.decode(errors="replace")).rstrip()


def _ends_traceback(line: str, crash: _OpenCrash) -> bool:
    """An error of the firmware's own may have any name, but comes straight after the frames."""
    if line[0].isspace() or _FRAME.match(line) or _ANY_PATTERN.match(line):
        return False
    after_frames = not crash.lines_since and _FRAME.search(crash.lines[-1])
    return bool(_KNOWN_ERROR.search(line) or (after_frames and _ANY_ERROR.match(line)))


def _caused_at_keyboard(crash: _OpenCrash) -> bool:
    """A program that `mpremote run` started is "<stdin>" too, but is longer than one line."""
    if crash.error.rstrip(":").endswith("KeyboardInterrupt"):
        return True
    frames = [match[0] for match in map(_FRAME.search, crash.lines) if match]
    if len(frames) != 1 or not frames[0].startswith('File "<stdin>"'):
        return False
    return frames[0].endswith(" line 1") or crash.error.startswith(("Syntax", "Indentation"))
