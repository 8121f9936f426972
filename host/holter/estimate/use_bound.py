"""The lower bound on reliability from whole uses, with every doubt counted against the device."""

from dataclasses import dataclass

from holter.estimate.bounds import reliability_lower
from holter.evidence.tally import Ending, Tally


@dataclass(frozen=True)
class UseBound:
    """A lower confidence bound on reliability, and the counts of uses that it rests on."""

    lower: float | None  # None while no use counts
    passed: int
    failed: int
    with_gaps: int  # no failure seen, but events lost: counted as failed
    failures_outside_uses: int  # each counted as a failed use
    chosen_passed: int  # left out, since they are no sample of the profile
    abandoned: int = 0  # no failure seen, but they never reached an end: counted as failed
    others_left_out: int = 0  # passing uses that were not admitted, besides the chosen ones

    @property
    def counted_failed(self) -> int:
        return self.failed + self.with_gaps + self.abandoned + self.failures_outside_uses


def use_bound(total: Tally, admitted: Tally, chosen: Tally, confidence: float) -> UseBound:
    """Return the Clopper-Pearson bound. `admitted` and `chosen` are parts of `total`."""
    passed = admitted.passed_uses
    failed = total.failed_uses
    with_gaps = sum(count for use, count in total.uses.items() if use.gap and not use.failed)
    abandoned = sum(
        count
        for use, count in total.uses.items()
        if use.ending is Ending.ABANDONED and not (use.gap or use.failed)
    )
    outside = total.failures_between_uses.total()
    if total.failures.total() and not failed and not outside:
        outside = 1  # the use in progress has failed, though it is not yet in the tally
    against = failed + with_gaps + abandoned + outside
    lower = reliability_lower(passed, against, confidence) if passed + against else None
    others = total.passed_uses - passed - chosen.passed_uses
    return UseBound(
        lower, passed, failed, with_gaps, outside, chosen.passed_uses, abandoned, others
    )
