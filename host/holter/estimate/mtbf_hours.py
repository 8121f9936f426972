"""Mean time between failures, in operating hours.

One fault often fails several steps in a row, and a bound that took those failures as independent
would claim more confidence than it has. So the estimate and the bound both count incidents.
"""

from dataclasses import dataclass
from typing import Literal

from holter.estimate.bounds import mtbf_lower
from holter.evidence.tally import Tally

MS_PER_HOUR = 3_600_000


@dataclass(frozen=True)
class MtbfHours:
    """The mean operating time from one incident to the next."""

    estimate: float | None  # None with no failure, or no time
    lower: float | None  # None with no time
    real_hours: float
    simulated_hours: float
    incidents: int = 0
    hours_per_failure: float | None = None  # the plain figure, which counts every failure

    @property
    def clock(self) -> Literal["real", "simulated", "mixed"] | None:
        if self.simulated_hours:
            return "mixed" if self.real_hours else "simulated"
        return "real" if self.real_hours else None


def mtbf_hours(tally: Tally, confidence: float) -> MtbfHours:
    """Return T/r and its lower bound, for r incidents, in a use or not."""
    real, simulated = tally.real_ms / MS_PER_HOUR, tally.simulated_ms / MS_PER_HOUR
    hours, incidents, failures = real + simulated, tally.incidents.total(), tally.failures.total()
    return MtbfHours(
        estimate=hours / incidents if hours and incidents else None,
        lower=mtbf_lower(hours, incidents, confidence) if hours else None,
        real_hours=real,
        simulated_hours=simulated,
        incidents=incidents,
        hours_per_failure=hours / failures if hours and failures else None,
    )
