"""Mean time between failures, in operating hours."""

from dataclasses import dataclass
from typing import Literal

from holter.estimate.bounds import mtbf_lower
from holter.evidence.tally import Tally

MS_PER_HOUR = 3_600_000


@dataclass(frozen=True)
class MtbfHours:
    estimate: float | None  # None with no failure, or no time
    lower: float | None  # None with no time
    real_hours: float
    simulated_hours: float

    @property
    def clock(self) -> Literal["real", "simulated", "mixed"] | None:
        if self.simulated_hours:
            return "mixed" if self.real_hours else "simulated"
        return "real" if self.real_hours else None


def mtbf_hours(tally: Tally, confidence: float) -> MtbfHours:
    """Return T/r and its lower bound. Every failure counts, in a use or not."""
    real, simulated = tally.real_ms / MS_PER_HOUR, tally.simulated_ms / MS_PER_HOUR
    hours, failures = real + simulated, tally.failures.total()
    return MtbfHours(
        estimate=hours / failures if hours and failures else None,
        lower=mtbf_lower(hours, failures, confidence) if hours else None,
        real_hours=real,
        simulated_hours=simulated,
    )
