"""The one bound on reliability, and the one on MTBF, that a view leads with.

Under a target they are the verdict's, which hold whenever the run stops. That is the upper bound
if it rejects the target, and otherwise the lower one. With no target they are the fixed-size ones.
A lower bound of 0 says nothing, so there is then none.
"""

from typing import NamedTuple

from holter.assess.assessment import Assessment


class Bound(NamedTuple):
    """A one-sided bound."""

    value: float
    is_upper: bool = False

    @property
    def words(self) -> str:
        return "at most" if self.is_upper else "at least"

    @property
    def sign(self) -> str:
        return "≤" if self.is_upper else "≥"


def reliability_bound(assessment: Assessment) -> Bound | None:
    if verdict := assessment.verdict:
        target = assessment.target.reliability
        return _deciding(verdict.reliability_lower, verdict.reliability_upper, target)
    return _deciding(assessment.use_bound.lower if assessment.use_bound else None)


def why_no_reliability_bound(assessment: Assessment) -> str:
    if reason := assessment.undefined.get("use_bound.lower"):
        return reason
    verdict, bound = assessment.verdict, assessment.use_bound
    if verdict and not verdict.counts.certifying.uses:
        return "no use counts yet"
    return "too few uses have passed" if bound and bound.passed else "no use counts as passed"


def mtbf_bound(assessment: Assessment) -> Bound | None:
    """Return it in hours."""
    if verdict := assessment.verdict:
        target = assessment.target.mtbf_hours
        return _deciding(verdict.mtbf_lower_hours, verdict.mtbf_upper_hours, target)
    return _deciding(assessment.mtbf_hours.lower)


def _deciding(
    lower: float | None, upper: float | None = None, target: float | None = None
) -> Bound | None:
    if upper is not None and target is not None and upper <= target:
        return Bound(upper, is_upper=True)
    return Bound(lower) if lower else None
