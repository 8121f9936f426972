"""The times at the start of a line: a terminal program's stamp, and the platform's own prefix."""

import re
from datetime import date
from typing import NamedTuple

from holter.judge.crash_text import COLOUR_CODE

MS_PER_DAY = 86_400_000

_TIME = r"\d\d:\d\d:\d\d(?:\.\d{1,9})?"
_STAMP = (
    # minicom, Tera Term and tio. Tera Term may name the day, or count the days since it began.
    rf"\[((?:\d{{4}}-\d\d-\d\d[ T]|\w{{3}} \w{{3}} [ \d]\d |\d{{1,4}} )?{_TIME})(?: \d{{4}}|Z)?\] ?"
    # idf.py monitor, the Arduino IDE, PlatformIO and Tasmota
    rf"|((?:\d{{4}}-\d\d-\d\d[ T])?{_TIME})(?:Z|[+-]\d\d:?\d\d)?(?: -?> ?| |$)"
)
_PLATFORM = (
    r"[EWIDV] ?\((\d{1,12})\) "  # ESP-IDF
    r"|\[ *(\d{1,12})\]\[[EWIDV]\]"  # Arduino-ESP32
    r"|(?:\w{1,12}:~\$ )*\[(\d{2,6}:\d\d:\d\d\.\d{3}),\d{3}\] "  # Zephyr, perhaps after its prompt
    r"|\[ *(\d{1,9}\.\d{6})\] "  # NuttX
    r"|[A-Z]{4,5} +\| [\d?:]{8} (\d{1,9}) "  # Meshtastic
    rf"|[EWIDV] \(((?:\d\d-\d\d-\d\d )?{_TIME})\) "  # ESP-IDF with a wall clock
)
_PREFIX = re.compile(rf"({_STAMP})?(?:{_PLATFORM})?")
_COLOURS = rf"(?:{COLOUR_CODE.pattern})*+"
_EVERY_PREFIX = re.compile(
    rf"\n{_COLOURS}(?:(?:{_STAMP}){_COLOURS}|)(?:{_PLATFORM}|)", re.MULTILINE
)
_UPTIME_UNITS_MS = (1, 1, 1000, 1000, 1000)  # of the platforms above, in their order


class Times(NamedTuple):
    """What a line says of the time."""

    stamp_ms: int | None = None  # by a wall clock. Under a day if the stamp has no date.
    uptime_ms: int | None = None  # since the device booted


NO_TIMES = Times()


def without_colour(text: str) -> str:
    return COLOUR_CODE.sub("", text) if "\x1b" in text else text


def split_line(line: str) -> tuple[Times, str]:
    """Return a line's times, and the line as the device printed it."""
    match = _PREFIX.match(line)
    if not (match and match.end()):
        return NO_TIMES, line
    terminal_stamp, *groups = match.groups()
    return _times(groups), line[len(terminal_stamp or "") :]


def times_in_order(lines: str) -> list[Times] | None:
    """Return the first and the last two times of many lines, or None unless all are in order.

    Times of one form and length are in order if their texts are, which is quick to see.
    """
    parts, step = _EVERY_PREFIX.split("\n" + lines), _EVERY_PREFIX.groups + 1
    columns = [[*filter(None, parts[group::step])] for group in range(1, step)]
    bracketed, bare, *uptimes, wall = columns
    if sum(map(bool, uptimes)) > 1 or sum(map(bool, (bracketed, bare, wall))) > 1:
        return None
    if any(len(set(map(len, each))) > 1 or each != sorted(each) for each in columns):
        return None
    ends = [[each[0], each[-2:][0], each[-1]] if each else [""] * 3 for each in columns]
    return [_times(list(groups)) for groups in zip(*ends, strict=True)]


def _times(groups: list[str]) -> Times:
    bracketed, bare, *uptimes, wall = groups
    stamp, uptime_ms = bracketed or bare or wall, None
    for text, unit_ms in zip(uptimes, _UPTIME_UNITS_MS, strict=True):
        if text:
            uptime_ms = round(_number(text) * unit_ms)
    return Times(_stamp_ms(stamp) if stamp else None, uptime_ms)


def _number(text: str) -> float:
    """Read `12.5`, or `01:02:03.5` as seconds."""
    total = 0.0
    for part in text.split(":"):
        total = total * 60 + float(part)
    return total


def _stamp_ms(stamp: str) -> int | None:
    day, _, time = stamp.replace("T", " ").rpartition(" ")
    try:
        days = date.fromisoformat(day).toordinal() if len(day) == 10 and "-" in day else 0
    except ValueError:
        return None
    return days * MS_PER_DAY + round(_number(time) * 1000)
