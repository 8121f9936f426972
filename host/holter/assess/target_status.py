"""Where some evidence stands against a target. Costly conditions wait until they matter."""

from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import compress

import numpy as np

from holter.assess.admission import Admission, can_be_certified
from holter.assess.heap import leak_against_target
from holter.assess.verdict_counts import Sample, verdict_counts
from holter.core.target import Target
from holter.estimate import sequential
from holter.estimate.arc_counts import count_arcs
from holter.estimate.profile_fit import profile_fit
from holter.estimate.reach import arcs_in_profile
from holter.estimate.severities import counting_from
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.observed_model import with_observed_model
from holter.evidence.rests import MOST_TRIES
from holter.model.chain import UsageChain
from holter.model.folding import never_passed
from holter.model.usage import Arc

GIVE_UP_FACTOR = 20  # times the failure-free size
_USES_TO_SHOW_TIME = 1000


class Result(StrEnum):
    """Whether the evidence shows the target to be met, shows it missed, or shows neither."""

    CERTIFIED = "certified"
    REJECTED = "rejected"
    UNDECIDED = "undecided"


def rejecting_confidence(target: Target) -> float:
    """Either of two targets may reject, so they share the risk. Certifying needs both anyway."""
    both = target.reliability is not None and target.mtbf_hours is not None
    return (1 + target.confidence) / 2 if both else target.confidence


@lru_cache(maxsize=32)
def give_up_size(target: Target) -> tuple[int, float]:
    """Return the uses and the hours, both of which end a run that has no limit of its own."""
    uses, hours = 0, 0.0
    if target.reliability is not None:
        uses = sequential.accept_uses(0, target.reliability, target.confidence)
    if target.mtbf_hours is not None:
        hours = sequential.accept_hours(0, target.mtbf_hours, target.confidence)
    return GIVE_UP_FACTOR * uses, GIVE_UP_FACTOR * hours


class TargetStatus:
    """How far the evidence has come towards meeting or missing a target."""

    def __init__(self, evidence: Evidence, target: Target) -> None:
        evidence = with_observed_model(evidence)
        self.evidence, self.target = evidence, target
        self.counts = verdict_counts(evidence, target.severity, observed_fit=not self.off_profile)

    @cached_property
    def result(self) -> Result:
        if self.counts.catastrophic:
            return Result.REJECTED
        if not self.counts.uses_known:
            return Result.UNDECIDED
        if any(self.refuted(self.counts.rejecting)):
            return Result.REJECTED
        if all(self.shown) and not (self.barred or self.never_passed or self.off_profile):
            return Result.UNDECIDED if self.leak or self.never_held else Result.CERTIFIED
        return Result.UNDECIDED

    @property
    def rejects_as_used(self) -> bool:
        """Whether the evidence would reject if its observed steps were taken to fit the profile."""
        return any(self.refuted(verdict_counts(self.evidence, self.target.severity).rejecting))

    @property
    def other_benches_reject(self) -> bool:
        """Whether the uses that were checked otherwise than the rest would reject on their own."""
        return any(self.refuted(self.counts.other_benches))

    @cached_property
    def shown(self) -> tuple[bool, bool]:
        """Whether the counts suffice for the reliability, and for the MTBF; true if not asked."""
        target, sample = self.target, self.counts.certifying
        if plan := self.counts.plan:
            return plan.is_drawn and plan.can_certify(target), target.mtbf_hours is None
        enough = for_uses = for_hours = sequential.threshold(target.confidence)
        if target.reliability is not None:
            for_uses = sequential.log_evidence_for_reliability(
                sample.uses, sample.failed_uses, target.reliability
            )
        if target.mtbf_hours is not None:
            for_hours = sequential.log_evidence_for_mtbf(
                sample.hours, sample.failures, target.mtbf_hours
            )
        return for_uses >= enough, for_hours >= enough

    def refuted(self, sample: Sample) -> tuple[bool, bool]:
        """Return whether the sample rejects the reliability, and whether the MTBF."""
        target, against_uses, against_hours = self.target, 0.0, 0.0
        if target.reliability is not None and sample.failed_uses:
            against_uses = sequential.log_evidence_against_reliability(
                sample.uses, sample.failed_uses, target.reliability
            )
        if target.mtbf_hours is not None and sample.failures:
            against_hours = sequential.log_evidence_against_mtbf(
                sample.hours, sample.failures, target.mtbf_hours
            )
        enough = sequential.threshold(rejecting_confidence(target))
        return against_uses >= enough, against_hours >= enough

    @property
    def barred(self) -> bool:
        """Whether no further evidence could lead to a certificate."""
        if (plan := self.counts.plan) and not plan.can_certify(self.target):
            return True
        return not can_be_certified(self.evidence) or self.other_benches_reject

    @property
    def keeps_failing_at_rest(self) -> bool:
        failed = self.evidence.rests.failed
        return any(
            count >= MOST_TRIES and state in self.never_held for state, count in failed.items()
        )

    @cached_property
    def never_held(self) -> list[str]:
        """The states of the profile that must hold at rest, and have not."""
        return self.evidence.rests.never_held(self.evidence.model, self._arcs_in_profile)

    @cached_property
    def _arcs_in_profile(self) -> list[Arc]:
        return list(compress(self.evidence.model.arcs, arcs_in_profile(self._chain)))

    @cached_property
    def leak(self) -> str | None:
        """How a leak stands in the way of a certificate, if one does."""
        return leak_against_target(self.evidence, self.target, self.counts)

    @property
    def lacks_time(self) -> bool:
        """Whether an MTBF is asked of a device that has run many uses in no time at all."""
        timeless = self.counts.uses_run >= _USES_TO_SHOW_TIME and not self.counts.hours_run
        return self.target.mtbf_hours is not None and timeless

    @property
    def past_limit(self) -> bool:
        uses, hours = self._give_up_size
        return self.counts.uses_run >= uses and (self.counts.hours_run >= hours or self.lacks_time)

    @property
    def past_failure_free_size(self) -> bool:
        uses, hours = (size / GIVE_UP_FACTOR for size in self._give_up_size)
        return self.counts.uses_run >= uses and self.counts.hours_run >= hours

    @property
    def _give_up_size(self) -> tuple[int, float]:
        plan = self.counts.plan
        return (GIVE_UP_FACTOR * plan.uses, 0.0) if plan else give_up_size(self.target)

    @cached_property
    def never_passed(self) -> list[Arc]:
        model = self.evidence.model
        passed: set[Arc] = set()
        admission = Admission(self.evidence)
        for group, tally in self.evidence.tallies.items():
            if not admission.other_bench(group):
                passed.update(+counting_from(self.target.severity, tally, model).passed_steps)
        only_monitored = all(group.origin is Origin.OBSERVED for group in self.evidence.tallies)
        if only_monitored and self.evidence.saw_responses:  # a monitor cannot see a silent step
            passed.update(arc for arc, details in model.details.items() if details.silent)
        has_passed = np.array([arc in passed for arc in model.arcs])
        return list(never_passed(model, arcs_in_profile(self._chain), has_passed))

    @cached_property
    def off_profile(self) -> bool:
        """Whether the steps that the harness did not draw fail the G-test."""
        observed = self.evidence.total(Origin.OBSERVED)
        if not observed.step_count:
            return False
        fit = profile_fit(self._chain, count_arcs(self._chain, observed))
        return bool(fit and fit.departs)

    @cached_property
    def _chain(self) -> UsageChain:
        return UsageChain(self.evidence.model, self.evidence.profile)
