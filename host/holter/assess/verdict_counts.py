"""What counts towards a verdict.

Only admitted uses count as passes, and only their hours count. Every failure counts against
certifying. So does a doubt, such as lost events or an abandoned use, but it never rejects.
"""

from collections import Counter
from dataclasses import dataclass, field

from holter.assess.admission import Admission, LeftOut, is_in_doubt
from holter.assess.plan_progress import PlanProgress, plan_progress
from holter.core.fixed_plan import FixedPlan
from holter.core.severity import Severity
from holter.estimate.mtbf_hours import MS_PER_HOUR
from holter.estimate.severities import outcome_from
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.tally import Ending, Tally

_OTHER_BENCH = (LeftOut.OTHER_MODEL, LeftOut.NO_ORACLE, LeftOut.OTHER_ORACLE, LeftOut.OTHER_WIRING)


@dataclass
class Sample:
    """The input of one side of the rule."""

    uses: int = 0  # the failed ones included
    failed_uses: int = 0
    hours: float = 0.0
    failures: int = 0  # counted as incidents

    def add_uses(self, count: int, failed: bool) -> None:
        self.uses += count
        self.failed_uses += count * failed


@dataclass
class VerdictCounts:
    """The two samples, and how the evidence came to them."""

    certifying: Sample
    rejecting: Sample
    other_benches: Sample = field(default_factory=Sample)  # what they would put towards rejecting
    left_out: Counter[LeftOut] = field(default_factory=Counter)  # uses
    uses_run: int = 0  # passed, failed or in doubt, chosen ones included
    hours_run: float = 0.0
    simulated_hours: float = 0.0  # of `hours_run`
    unconfirmed_hours: float = 0.0  # likewise; of admitted uses
    catastrophic: int = 0
    lesser_failures: int = 0  # below the severity that counts
    uses_with_gaps: int = 0  # in which no failure was seen
    abandoned_uses: int = 0  # likewise, and no gap
    gaps: int = 0  # each may hide a failure
    failures_outside_uses: int = 0
    unadmitted_failed: int = 0  # failed uses that could not have counted as passes
    uses_known: bool = True
    drawn_for_plans: Counter[FixedPlan] = field(default_factory=Counter)  # of `certifying`'s uses
    plan: PlanProgress | None = None  # None if the sequential rule certifies


def verdict_counts(evidence: Evidence, least: Severity, observed_fit: bool = True) -> VerdictCounts:
    """Count without touching the arcs, so that it is cheap after every use."""
    counts, resets = VerdictCounts(Sample(), Sample()), 0
    admission = Admission(evidence, observed_fit)
    for group, tally in evidence.tallies.items():
        left_out = admission.left_out(group)
        against = counts.rejecting
        if left_out:
            against = counts.other_benches if left_out in _OTHER_BENCH else Sample()
        for failure, count in tally.failures.items():
            if failure.severity < least:
                counts.lesser_failures += count
            else:
                resets += count * (failure.kind == "reset")
                counts.catastrophic += count * (failure.severity is Severity.CATASTROPHIC)
        incidents = _total_from(least, tally.incidents)
        between = _total_from(least, tally.failures_between_uses)
        uses_before = counts.certifying.uses
        failed_with_gaps = _count_uses(counts, against, tally, least, left_out)
        if group.plan:
            is_drawn = group.origin is Origin.DRAWN and not left_out
            counts.drawn_for_plans[group.plan] += is_drawn * (counts.certifying.uses - uses_before)
        # The harness credits no time between uses or after a gap, so failures there have no rate.
        untimed = between + failed_with_gaps if group.origin is Origin.DRAWN else 0
        untimed += _total_from(least, tally.untimed_failures)
        if hours := (tally.real_ms + tally.simulated_ms) / MS_PER_HOUR:
            against.hours += hours
            against.failures += max(0, incidents - untimed)
        if not left_out:
            unconfirmed_hours = min(hours, tally.unconfirmed_ms / MS_PER_HOUR)
            counts.certifying.hours += hours - unconfirmed_hours
            counts.unconfirmed_hours += unconfirmed_hours
        counts.certifying.failures += incidents
        counts.failures_outside_uses += between
        counts.hours_run += hours
        counts.simulated_hours += tally.simulated_ms / MS_PER_HOUR
        counts.uses_known &= tally.uses_known
    _count_doubts(counts, evidence.link.gaps - resets if evidence.link else 0)
    counts.plan = plan_progress(counts.drawn_for_plans, counts.certifying.failed_uses)
    return counts


def _total_from(least: Severity, counts: Counter[Severity]) -> int:
    return sum(count for severity, count in counts.items() if severity >= least)


def _count_uses(
    counts: VerdictCounts, against: Sample, tally: Tally, least: Severity, left_out: LeftOut | None
) -> int:
    """Enter the tally's uses, and return how many both failed and lost events."""
    failed_with_gaps = 0
    for whole_outcome, count in tally.uses.items():
        use = outcome_from(least, whole_outcome)
        if not (use.passed or is_in_doubt(use) or whole_outcome.failed):
            counts.left_out[LeftOut.CUT] += count
            continue
        counts.uses_run += count
        if not use.gap and (use.failed or use.ending is not Ending.ABANDONED):
            # Leaving out a use that a lesser failure ended would overstate the share that fails.
            against.add_uses(count, use.failed)
        if use.gap:
            counts.gaps += count
            failed_with_gaps += count * use.failed
        if use.failed:
            counts.certifying.add_uses(count, failed=True)
            counts.unadmitted_failed += count * bool(left_out)
        elif is_in_doubt(use):
            counts.certifying.add_uses(count, failed=True)
            counts.uses_with_gaps += count * use.gap
            counts.abandoned_uses += count * (not use.gap)
        elif not use.passed:
            counts.left_out[LeftOut.LESSER_FAILURE] += count
        elif left_out:
            counts.left_out[left_out] += count
        else:
            counts.certifying.add_uses(count, failed=False)
    return failed_with_gaps


def _count_doubts(counts: VerdictCounts, link_gaps: int) -> None:
    """`link_gaps` leaves out those of resets, which already count as failures."""
    sample = counts.certifying
    failed_uses_seen = sample.failed_uses - counts.uses_with_gaps - counts.abandoned_uses
    if sample.failures and not failed_uses_seen and not counts.failures_outside_uses:
        counts.failures_outside_uses = 1  # in a use that is not yet in the tally
    sample.add_uses(counts.failures_outside_uses, failed=True)
    counts.gaps = max(counts.gaps, link_gaps)
    sample.failures += counts.gaps + counts.abandoned_uses
