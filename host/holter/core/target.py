"""What a release must show."""

import math
from dataclasses import dataclass

from holter.core.errors import InputError
from holter.core.severity import Severity


@dataclass(frozen=True)
class Target:
    """With neither a reliability nor an MTBF there is no verdict; with both, both must hold."""

    reliability: float | None = None
    mtbf_hours: float | None = None
    confidence: float = 0.95  # of the verdict, and of every bound and interval
    severity: Severity = Severity.MINOR  # the least that counts

    def __post_init__(self) -> None:
        for name, value in (("reliability", self.reliability), ("confidence", self.confidence)):
            if value is not None and not 0 < value < 1:
                raise InputError(f"{name} must lie between 0 and 1, such as 0.95; it is {value}")
        if self.mtbf_hours is not None and not 0 < self.mtbf_hours < math.inf:
            raise InputError(f"the MTBF must be a time above 0; it is {self.mtbf_hours}")

    @property
    def asks(self) -> bool:
        """Whether there is a question for a verdict to answer."""
        return self.reliability is not None or self.mtbf_hours is not None
