"""The lines by which platforms tell of a boot, a build or a stop, and terminals of a new capture.

Crashes are in `holter.judge.crash_text`. Each pattern here holds one of `WORDS`, so that text with
none of those needs no closer look.
"""

import re
from enum import IntEnum
from typing import NamedTuple

from holter.judge.crash_text import CRASH_WORDS, CrashFinder
from holter.sources.text.word_search import WordSearch


class Stage(IntEnum):
    """One boot may print a line at each of these, in this order."""

    ANNOUNCED = 0
    ROM = 1
    LOADER = 2
    SYSTEM = 3
    PROGRAM = 4


class Boot(NamedTuple):
    """A line that tells of a boot."""

    stage: Stage
    cause: str = ""

    @property
    def is_power_on(self) -> bool:
        return self.cause.startswith("POWERON")

    @property
    def is_wake_up(self) -> bool:
        return self.cause in ("DEEPSLEEP_RESET", "DSLEEP", "DEEPSLEEP")


_BOOTS = (
    (Stage.ANNOUNCED, re.compile(r"= System will be rebooted due to a fatal error =")),
    (Stage.ROM, re.compile(r"rst:0x\w+ \((\w*)")),
    (Stage.LOADER, re.compile(r"2nd stage bootloader")),
    (Stage.LOADER, re.compile(r"(?:^|MPY: )(soft reboot)$")),
    (Stage.SYSTEM, re.compile(r"\*\*\* Booting (?:Zephyr OS|nRF Connect SDK)|NuttShell \(NSH\)")),
    (Stage.SYSTEM, re.compile(r"Booted, wake cause|^(?:code|main)\.(?:py|txt) output:$")),
)
APP_VERSION = re.compile(r"\b(?:app_init|cpu_start): App version: +(\S{1,64})")
APP_HASH = re.compile(r"\b(?:app_init|cpu_start): ELF file SHA256: +([0-9a-f]{8})")
SYSTEM_VERSION = re.compile(r"\*\*\* Booting (Zephyr OS|nRF Connect SDK) (?:build |version )?(\S+)")
# The ROM prints this before it says why it has reset.
ROM_BANNER = re.compile(r"ets \w{3} +\d+ \d{4}|ESP-ROM:|^Build:\w{3} +\d+ \d{4}")
NEW_CAPTURE = re.compile(
    r"=~=~=~= PuTTY log |^--- (?:esp-)?idf[-_]monitor .*on |^--- (?:Terminal|Miniterm) on "
    r"|^Welcome to minicom "
)
# After a crash, these say that the program does not go on.
STOPPED = re.compile(
    r"Halting system|CPU halted\.|Rebooting\.\.\.|-- MbedOS Error Info --|Code done running\."
    r"|MicroPython \S+ on \d{4}"
)
STOPPED_BY_HAND = re.compile(r"^KeyboardInterrupt\b|Code stopped by auto-reload")
DUMP = re.compile(r"0x[0-9a-fA-F]{8}|(?:\b[0-9a-fA-F]{8} ){3}|: [0-9A-F]{8}$|[\w+/]{60}")

WORDS = (
    *CRASH_WORDS,
    *("rst:0x", "2nd stage bootloader", "soft reboot", "*** Booting ", "NuttShell (NSH)"),
    *("Booted, wake cause", " output:", "App version: ", "ELF file SHA256: ", "= PuTTY log "),
    *("monitor ", "--- Terminal on ", "--- Miniterm on ", "Welcome to minicom "),
    *("KeyboardInterrupt", "Code stopped by auto-reload"),
)
# Whether a text may tell of a crash, a boot, a build or a new capture.
has_word = WordSearch(WORDS).found_in


def boot_in(line: str) -> Boot | None:
    for stage, pattern in _BOOTS:
        if match := pattern.search(line):
            return Boot(stage, match[1] if pattern.groups else "")
    return None


def lines_before_failure(console: str) -> list[str]:
    """Return the program's own lines, up to the crash or the reset with which the text ends."""
    lines: list[str] = []
    finder = CrashFinder()
    for line in console.splitlines():
        if finder.feed(f"{line}\n".encode()) or finder.in_crash:
            return lines
        if not ROM_BANNER.search(line):
            lines.append(line)
    return lines[:-1] if lines and boot_in(lines[-1]) else lines
