"""The Laplace test: do failures come earlier than a constant rate would put them?"""

from dataclasses import dataclass
from math import erfc, sqrt
from statistics import NormalDist
from typing import Literal

import numpy as np

from holter.studies.growth.data import FailureCounts, FailureData, FailureTimes


@dataclass(frozen=True)
class Trend:
    """The Laplace test of whether failures are becoming rarer or more frequent."""

    laplace: float | None  # negative for growth; None with too little data
    p_value: float | None  # two-sided
    direction: Literal["growth", "decay", "none", "unknown"]  # at the stated confidence


def laplace_trend(data: FailureData, confidence: float = 0.95) -> Trend:
    """Return the standardised mean failure time (Cox and Lewis 1966)."""
    score = _of_times(data) if isinstance(data, FailureTimes) else _of_counts(data)
    if score is None:
        return Trend(None, None, "unknown")
    p_value = erfc(abs(score) / sqrt(2))
    if abs(score) <= NormalDist().inv_cdf((1 + confidence) / 2):
        return Trend(score, p_value, "none")
    return Trend(score, p_value, "growth" if score < 0 else "decay")


def _of_times(data: FailureTimes) -> float | None:
    # A failure that ends the test is not free to fall anywhere in it.
    times = data.times[:-1] if data.failures and data.times[-1] == data.end else data.times
    if not len(times) or not data.end:
        return None
    return float(times.mean() / data.end - 0.5) * sqrt(12 * len(times))


def _of_counts(data: FailureCounts) -> float | None:
    if not data.failures or len(data.ends) < 2:
        return None
    offsets = (data.starts + data.ends) / (2 * data.end) - 0.5
    variance = np.sum((data.ends - data.starts) / data.end * offsets**2)
    return float(np.sum(data.counts * offsets) / sqrt(data.failures * variance))
