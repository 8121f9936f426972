"""Certified, rejected or undecided: a verdict that stays valid however often it is asked for."""

import math
from dataclasses import dataclass

from holter.assess.reasons import reasons
from holter.assess.target_status import Result, TargetStatus, rejecting_confidence
from holter.assess.verdict_counts import VerdictCounts
from holter.core.target import Target
from holter.estimate import sequential
from holter.evidence.evidence import Evidence


@dataclass(frozen=True)
class Verdict:
    """Whether a target is met, and why. Its bounds hold whenever the run stops."""

    result: Result
    reliability_lower: float | None  # the highest that the counts would certify
    mtbf_lower_hours: float | None  # likewise
    reasons: tuple[str, ...]  # the first is the headline
    # Until certification if nothing more fails; None if unknown or no longer possible.
    uses_left: int | None  # for an MTBF, at the hours per use seen so far
    hours_left: float | None  # of operating time, for an MTBF
    counts: VerdictCounts
    reliability_upper: float | None = None  # the lowest that the counts would reject
    mtbf_upper_hours: float | None = None  # likewise; None if they would reject none


def judge(evidence: Evidence, target: Target) -> Verdict | None:
    """Return the verdict, or None if the target asks nothing."""
    if not target.asks:
        return None
    status = TargetStatus(evidence, target)
    counts = status.counts
    reliability, mtbf = lower_bounds(counts, target.confidence)
    uses_left, hours_left = _left(status)
    why = tuple(reasons(status))
    upper = upper_bounds(counts, rejecting_confidence(target))
    return Verdict(status.result, reliability, mtbf, why, uses_left, hours_left, counts, *upper)


def lower_bounds(counts: VerdictCounts, confidence: float) -> tuple[float | None, float | None]:
    """Return the highest reliability, and MTBF in hours, that the counts would certify."""
    sample, reliability, mtbf = counts.certifying, None, None
    if counts.uses_known and sample.uses and counts.plan:
        reliability = counts.plan.reliability_lower(confidence)
    elif counts.uses_known and sample.uses:
        reliability = sequential.reliability_lower(sample.uses, sample.failed_uses, confidence)
    if counts.uses_known and sample.hours:
        mtbf = sequential.mtbf_lower(sample.hours, sample.failures, confidence)
    return reliability, mtbf


def upper_bounds(counts: VerdictCounts, confidence: float) -> tuple[float | None, float | None]:
    """Return the lowest reliability, and MTBF in hours, that the counts would reject."""
    sample, reliability, mtbf = counts.rejecting, None, None
    if counts.uses_known and sample.uses:
        reliability = 1.0
        if sample.failed_uses:
            reliability = sequential.reliability_upper(sample.uses, sample.failed_uses, confidence)
    if counts.uses_known and sample.hours and sample.failures:
        mtbf = sequential.mtbf_upper(sample.hours, sample.failures, confidence)
    return reliability, mtbf


def run_is_over(evidence: Evidence, target: Target, limited: bool) -> bool:
    """Say whether to stop. `limited` means that the run has a limit of its own.

    Evidence that can never be certified may still be rejected, so it is followed until its counts
    alone would have certified it. A leak that misses the target ends a run at the failure-free
    size. A run with a limit goes on, since what looks like a leak may be a cache that is filling.
    A plan ends at the first failure too many, and outlasts its drawn uses only to cover the model.
    """
    if not target.asks:
        return False
    status = TargetStatus(evidence, target)
    if status.result is not Result.UNDECIDED or not status.counts.uses_known:
        return True
    if all(status.shown) and status.barred:
        return True
    plan = status.counts.plan
    if plan and plan.has_failed:
        return True
    if plan and plan.is_drawn and not (status.never_passed or status.never_held):
        return True
    if limited:
        return False
    if status.keeps_failing_at_rest:
        return True
    return status.past_limit or (status.past_failure_free_size and status.leak is not None)


def _left(status: TargetStatus) -> tuple[int | None, float | None]:
    target, sample = status.target, status.counts.certifying
    if status.result is Result.CERTIFIED:
        return 0, None if target.mtbf_hours is None else 0.0
    if status.result is Result.REJECTED or status.barred or status.leak:
        return None, None
    if all(status.shown) or status.off_profile:
        return None, None  # it waits for something other than more of the same
    if plan := status.counts.plan:
        return plan.uses - plan.drawn_uses, None
    uses, hours = 0, None
    if target.reliability is not None:
        needed = sequential.accept_uses(sample.failed_uses, target.reliability, target.confidence)
        uses = max(0, needed - sample.uses)
    if target.mtbf_hours is not None:
        needed_hours = sequential.accept_hours(
            sample.failures, target.mtbf_hours, target.confidence
        )
        hours = max(0.0, needed_hours - sample.hours)
        estimate = hours * sample.uses / sample.hours if sample.hours and sample.uses else math.inf
        if estimate == math.inf:
            return None, hours
        uses = max(uses, math.ceil(estimate))
    return uses, hours
