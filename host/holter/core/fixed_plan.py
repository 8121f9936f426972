"""A test whose size is fixed beforehand, as a recording stores it before its first use."""

import uuid
from dataclasses import dataclass, field, replace
from typing import Any

from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.core.target import Target

MOST_FAILURES = 1000


@dataclass(frozen=True)
class FixedPlan:
    """Its target and the failures that it allows decide how many uses it draws.

    On several boards, each draws an equal share of those, and its recording says which share.
    """

    target: Target
    allowed_failures: int
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # the same on all its boards
    boards: int = 1
    share: int = 0  # counted from 0

    def __post_init__(self) -> None:
        allowed = self.allowed_failures
        if type(allowed) is not int or not 0 <= allowed <= MOST_FAILURES:
            raise InputError(
                f"--allow-failures is a whole number from 0 to {MOST_FAILURES:,}, not {allowed!r}"
            )
        if self.target.mtbf_hours is not None:
            raise InputError(
                "--allow-failures fixes a number of uses, so it does not go with --mtbf"
            )
        if self.target.reliability is None:
            raise InputError("--allow-failures needs a target, such as --reliability 0.999")

    @classmethod
    def from_dict(cls, stored: Any) -> "FixedPlan":
        """Read what `dataclasses.asdict` gave. Raise `ValueError` if it is damaged."""
        match stored:
            case {
                "target": {
                    "reliability": float(reliability),
                    "mtbf_hours": None,
                    "confidence": float(confidence),
                    "severity": int(severity),
                },
                "allowed_failures": int(allowed),
                "identity": str(identity),
                "boards": int(boards),
                "share": int(share),
            } if 0 <= share < boards:
                try:
                    target = Target(reliability, None, confidence, Severity(severity))
                    return cls(target, allowed, identity, boards, share)
                except InputError as error:
                    raise ValueError(f"the plan is damaged: {error}") from None
        raise ValueError("the plan is damaged")

    @property
    def whole(self) -> "FixedPlan":
        """What is equal for all the shares of one plan."""
        return replace(self, share=0)
