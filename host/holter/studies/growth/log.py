"""Failures in order of time, with the unit of that time and where they came from."""

import math
import re
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from holter.core.errors import InputError
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.tables.names import quoted

_UNITS = {
    "ms": (0.001, "msec millisecond milliseconds"),
    "s": (1, "sec secs second seconds"),
    "min": (60, "mins minute minutes"),
    "h": (3600, "hr hrs hour hours"),
    "d": (86_400, "day days"),
    "weeks": (7 * 86_400, "week"),
    "months": (365.25 * 86_400 / 12, "month"),
    "y": (365.25 * 86_400, "year years"),
}


def unit_named(text: str) -> str | None:
    """Return the short name of a unit of time, or None if the text is not one."""
    word = text.lower().removeprefix("in ").strip()
    return next((unit for unit, (_, rest) in _UNITS.items() if word in (unit, *rest.split())), None)


def converted(amount: float, unit: str, to_unit: str) -> float:
    return amount if unit == to_unit else amount * _UNITS[unit][0] / _UNITS[to_unit][0]


@dataclass(frozen=True)
class Stretch:
    """The part of the time axis that one recording fills."""

    path: str
    builds: tuple[str, ...]
    start_hours: float
    hours: float
    failures: int


@dataclass(frozen=True)
class FailureLog:
    """The failures that were read, with what the file says about their time scale."""

    data: FailureTimes | FailureCounts
    unit: str | None = None  # None if the file does not say
    clock: str | None = None  # "real", "simulated", "mixed" or "calendar", if known
    stretches: tuple[Stretch, ...] = ()
    unwatched: float = 0  # time before and between periods, which is not on the axis

    @property
    def steps(self) -> list[tuple[float, int]]:
        """Each time at which the count is known, with the failures up to it."""
        if isinstance(self.data, FailureTimes):
            return [(float(time), count) for count, time in enumerate(self.data.times, 1)]
        running = accumulate(map(int, self.data.counts))
        return list(zip(map(float, self.data.ends), running, strict=True))

    @property
    def failures(self) -> int:
        return self.data.failures

    @property
    def end(self) -> float:
        return float(self.data.end)

    def time(self, given: float | str, flag: str) -> float:
        """Return a user's time in our unit. A bare number is in that unit already."""
        parts = re.fullmatch(r"\s*([\d.]+(?:e[+-]?\d+)?)\s*([a-z]*)\s*", str(given)[:100].lower())
        try:
            number = float(parts[1]) if parts else math.nan
        except ValueError:
            number = math.nan
        if not (parts and 1e-100 < number < 1e100) or (parts[2] and not unit_named(parts[2])):
            raise InputError(f"{flag} takes a time such as 250 or 500h, not {quoted(str(given))}")
        if (unit := unit_named(parts[2])) is None:
            return number
        if self.unit is None:
            raise InputError(
                f"the file does not name its unit of time, so give {flag} as a bare number in that"
                " unit, or head the column such as 'time (h)'"
            )
        return converted(number, unit, self.unit)

    def until(self, end: float) -> "FailureLog":
        """Return the log with no further failure up to `end`."""
        last = self.end + self.unwatched
        if math.isclose(end, last):
            return self
        if end < last:
            raise InputError(
                f"--end {end:.12g} is before the data end, at {last:.12g}: it is the whole"
                " time observed, counted from the start"
            )
        end -= self.unwatched
        if isinstance(self.data, FailureTimes):
            return replace(self, data=FailureTimes(self.data.times, end))
        return replace(
            self, data=FailureCounts(np.append(self.data.ends, end), np.append(self.data.counts, 0))
        )
