"""The times in a model's file, as text. Readers raise ValueError with the cause and the cure."""

import re
from collections.abc import Sequence

from holter.core.times import parse_time_ms, time_text
from holter.model.usage import ArcDetails, TimeRange
from holter.tables.names import quoted

MAX_TIME_MS = 366 * 86_400_000

_LONG_UNITS = {"sec": "s", "secs": "s", "seconds": "s", "minutes": "min", "hours": "h"}


def parse_ms(value: object, key: str) -> int:
    """Return one time in whole milliseconds, which is what a device's clock counts."""
    text = str(value).strip()
    time_ms = parse_time_ms(text)
    if time_ms is None and len(text) < 20 and parse_time_ms(text, "s") is not None:
        raise ValueError(f'\'{key}\' needs a unit: write "{text}ms" or "{text}s", not {text}')
    if time_ms is None:
        raise ValueError(
            f'\'{key}\' takes a time such as "20ms" or "1.5s", in us, ms, s, min, h or d, '
            f"not {quoted(text)}"
        )
    if time_ms > MAX_TIME_MS:
        raise ValueError(f"'{key}' is at most {time_text(MAX_TIME_MS)}, not {quoted(text)}")
    if time_ms != int(time_ms):
        raise ValueError(f"'{key}' must be a whole number of milliseconds, not {quoted(text)}")
    return int(time_ms)


def parse_range(value: object, key: str) -> TimeRange:
    """Return the range of one time, or of a list of the shortest and the longest."""
    limits: Sequence[object] = value if isinstance(value, list) else [value, value]
    if len(limits) != 2:
        raise ValueError(f'\'{key}\' as a range is two times, such as ["0.5s", "4s"]')
    times = TimeRange(*(parse_ms(limit, key) for limit in limits))
    if times.low_ms > times.high_ms:
        raise ValueError(f"'{key}' runs from {range_text(times)}; put the shorter time first")
    return times


def parse_after(value: object) -> TimeRange:
    after = parse_range(value, "after")
    if after.low_ms == after.high_ms:
        margin_ms = max(after.low_ms // 20, 20)
        low, high = max(after.low_ms - margin_ms, 0), after.low_ms + margin_ms
        raise ValueError(
            "'after' needs a range, since no timer is exact: give the earliest and the latest "
            f'time that you accept, such as ["{time_text(low)}", "{time_text(high)}"]'
        )
    return after


def cell_time(text: str, heading_unit: str) -> str:
    """Return a table's time as TOML would have it: with a decimal point, and with its unit."""
    text = re.sub(r"^(\d*),(?=\d\d?(?!\d))|^(0),", r"\1\2.", text)  # 1,500 could mean either
    number = re.match(r"[\d.]*", text)
    assert number
    unit = text[number.end() :].strip() or heading_unit.removeprefix("in ")
    return number[0] + _LONG_UNITS.get(unit, unit)


def range_entry(times: TimeRange) -> str | list[str]:
    """Return the value that `parse_range` reads as this range."""
    low, high = map(time_text, times)
    return low if low == high else [low, high]


def range_text(times: TimeRange) -> str:
    low, high = map(time_text, times)
    return low if low == high else f"{low} to {high}"


def times_label(details: ArcDetails) -> str:
    """Return what a drawing says of an arc's times, such as `wait 1s to 4s, silent`."""
    parts = [f"wait {range_text(details.wait)}"] if details.wait else []
    parts += [f"after {range_text(details.after)}"] if details.after else []
    if details.silent:
        parts.append("silent")
    elif not details.restarts_clock:
        parts.append("clock runs on")
    return ", ".join(parts)
