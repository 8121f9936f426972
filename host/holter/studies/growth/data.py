"""The two kinds of failure data. Time is in any one unit, and results come back in that unit."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.core.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class FailureTimes:
    """A test's history, given as the time of each failure."""

    times: Floats  # since the start of the test; ties are legal
    end: float  # of observation, at or after the last failure

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", _amounts(self.times, "failure times"))
        if np.any(np.diff(self.times) < 0):
            raise InputError("failure times must not decrease")
        if not self.times.max(initial=0) <= self.end < np.inf:
            raise InputError("the end must be finite, and not before the last failure")

    @property
    def failures(self) -> int:
        return len(self.times)


@dataclass(frozen=True, eq=False)
class FailureCounts:
    """A test's history, given as the number of failures in each interval."""

    ends: Floats  # of the intervals; the first starts at 0
    counts: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "ends", _amounts(self.ends, "interval ends"))
        object.__setattr__(self, "counts", _amounts(self.counts, "failure counts"))
        if len(self.ends) != len(self.counts):
            raise InputError("each interval needs one end and one count")
        if np.any(self.ends <= self.starts):
            raise InputError("each interval must end after it starts")
        if np.any(self.counts % 1):
            raise InputError("failure counts must be whole numbers")

    @property
    def starts(self) -> Floats:
        return np.append(0.0, self.ends)[:-1]

    @property
    def end(self) -> float:
        return float(self.ends.max(initial=0))

    @property
    def failures(self) -> int:
        return int(self.counts.sum())


FailureData = FailureTimes | FailureCounts


def _amounts(values: Floats, what: str) -> Floats:
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or not np.all(np.isfinite(array) & (array >= 0)):
        raise InputError(f"{what} must be a list of finite numbers, none negative")
    return array
