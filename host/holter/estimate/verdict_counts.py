"""What counts towards a verdict. A doubt counts against certifying, and never towards rejecting."""

from dataclasses import dataclass

from holter.estimate.mtbf_hours import MS_PER_HOUR
from holter.estimate.severities import outcome_from
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.tally import Tally
from holter.severity import Severity


@dataclass
class Sample:
    """The input of one side of the rule."""

    uses: int = 0  # the failed ones included
    failed_uses: int = 0
    hours: float = 0.0
    failures: int = 0

    def add_uses(self, count: int, failed: bool) -> None:
        self.uses += count
        self.failed_uses += count * failed


@dataclass
class VerdictCounts:
    certifying: Sample
    rejecting: Sample
    uses_run: int = 0  # passed, failed or with lost events, chosen ones included
    hours_run: float = 0.0
    simulated_hours: float = 0.0  # of `hours_run`
    catastrophic: int = 0
    lesser_failures: int = 0  # below the severity that counts
    uses_cut_by_lesser: int = 0
    uses_with_gaps: int = 0  # in which no failure was seen
    gaps: int = 0  # each may hide a failure
    failures_outside_uses: int = 0
    chosen_passed: int = 0
    chosen_failed: int = 0
    uses_known: bool = True


def verdict_counts(
    evidence: Evidence, least: Severity, observed_rejects: bool = True
) -> VerdictCounts:
    """Count without touching the arcs, so that it is cheap after every use."""
    counts, resets = VerdictCounts(Sample(), Sample()), 0
    for group, tally in evidence.tallies.items():
        rejects = group.origin is Origin.DRAWN or (
            group.origin is Origin.OBSERVED and observed_rejects
        )
        failures = 0
        for failure, count in tally.failures.items():
            if failure.severity < least:
                counts.lesser_failures += count
                continue
            failures += count
            resets += count * (failure.kind == "reset")
            counts.catastrophic += count * (failure.severity is Severity.CATASTROPHIC)
        between = sum(n for severity, n in tally.failures_between_uses.items() if severity >= least)
        failed_with_gaps = _count_uses(counts, tally, least, group.origin, rejects)
        # The harness credits no time between uses or after a gap, so failures there have no rate.
        untimed = between + failed_with_gaps if group.origin is Origin.DRAWN else 0
        untimed += sum(n for severity, n in tally.untimed_failures.items() if severity >= least)
        hours = (tally.real_ms + tally.simulated_ms) / MS_PER_HOUR
        if rejects and hours:
            counts.rejecting.hours += hours
            counts.rejecting.failures += max(0, failures - untimed)
        if group.origin is not Origin.CHOSEN:
            counts.certifying.hours += hours
        counts.certifying.failures += failures
        counts.failures_outside_uses += between
        counts.hours_run += hours
        counts.simulated_hours += tally.simulated_ms / MS_PER_HOUR
        counts.uses_known &= tally.uses_known
    _count_doubts(counts, evidence.link.gaps - resets if evidence.link else 0)
    return counts


def _count_uses(
    counts: VerdictCounts, tally: Tally, least: Severity, origin: Origin, rejects: bool
) -> int:
    """Enter the tally's uses, and return how many both failed and lost events."""
    failed_with_gaps = 0
    for whole_outcome, count in tally.uses.items():
        use = outcome_from(least, whole_outcome)
        if not (use.passed or use.gap or whole_outcome.failed):
            continue
        counts.uses_run += count
        if rejects and not use.gap:
            # Leaving out a use that a lesser failure ended would overstate the share that fails.
            counts.rejecting.add_uses(count, use.failed)
        if use.gap:
            counts.gaps += count
            failed_with_gaps += count * use.failed
            counts.uses_with_gaps += count * (not use.failed)
        if use.failed or use.gap:
            counts.certifying.add_uses(count, failed=True)
            counts.chosen_failed += count * (use.failed and origin is Origin.CHOSEN)
        elif not use.passed:
            counts.uses_cut_by_lesser += count
        elif origin is Origin.CHOSEN:
            counts.chosen_passed += count
        else:
            counts.certifying.add_uses(count, failed=False)
    return failed_with_gaps


def _count_doubts(counts: VerdictCounts, link_gaps: int) -> None:
    """`link_gaps` leaves out those of resets, which already count as failures."""
    sample = counts.certifying
    failed_uses_seen = sample.failed_uses - counts.uses_with_gaps
    if sample.failures and not failed_uses_seen and not counts.failures_outside_uses:
        counts.failures_outside_uses = 1  # in a use that is not yet in the tally
    sample.add_uses(counts.failures_outside_uses, failed=True)
    counts.gaps = max(counts.gaps, link_gaps)
    sample.failures += counts.gaps
