"""The figures as they stood at each moment of a run, for charts and as CSV."""

import csv
import io
from dataclasses import dataclass, fields

from holter.assess.assessment import Assessment
from holter.assess.verdict import lower_bounds
from holter.assess.verdict_counts import VerdictCounts, verdict_counts
from holter.core.target import Target
from holter.estimate.arc_counts import count_arcs
from holter.estimate.coverage import coverage
from holter.estimate.discriminant import discriminant
from holter.estimate.mtbf_hours import mtbf_hours
from holter.estimate.predicted import predicted
from holter.estimate.severities import counting_from
from holter.estimate.testing_chain import solve_testing_chain
from holter.evidence.evidence import Evidence
from holter.evidence.history import summed
from holter.model.chain import UsageChain


@dataclass(frozen=True)
class Point:
    """The figures of one moment. Its bounds are the verdict's, so they hold at all moments."""

    uses: int | None  # ended in any way; None with a table of counts
    steps: int
    failures: int
    real_hours: float
    simulated_hours: float
    reliability: float | None
    reliability_predicted: float
    reliability_lower: float | None
    mtbf_hours: float | None
    mtbf_lower_hours: float | None
    mtbf_steps: float | None
    discriminant: float | None
    arc_coverage: float
    incidents: int
    counts: VerdictCounts  # not a column


def history_points(assessment: Assessment) -> list[Point]:
    """Return a point for each moment, and last one for the whole evidence."""
    evidence, target, verdict = assessment.evidence, assessment.target, assessment.verdict
    chain = UsageChain(evidence.model, evidence.profile)
    stages = [
        (uses, Evidence(evidence.model, evidence.profile, summed(tallies)))
        for uses, tallies in evidence.history.moments
        if uses < evidence.history.uses
    ]
    stages.append((evidence.history.uses, evidence))
    # The verdict sets observed uses aside when they do not follow the profile.
    observed_fit = not verdict or verdict.counts == verdict_counts(evidence, target.severity)
    return [_point(uses, stage, chain, target, observed_fit) for uses, stage in stages]


def history_csv(assessment: Assessment) -> str:
    """Return a row for each point. Each cell is a number or blank, so none can be a formula."""
    columns = [field.name for field in fields(Point) if field.name != "counts"]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([getattr(at, name) for name in columns] for at in history_points(assessment))
    return text.getvalue()


def _point(
    uses: int, evidence: Evidence, chain: UsageChain, target: Target, observed_fit: bool
) -> Point:
    whole = evidence.total()
    total = counting_from(target.severity, whole, chain.model)
    on_arcs, figures = count_arcs(chain, total), solve_testing_chain(chain, total)
    all_on_arcs = on_arcs if total is whole else count_arcs(chain, whole)
    hours = mtbf_hours(total, target.confidence)
    counts = verdict_counts(evidence, target.severity, observed_fit)
    reliability, mtbf = lower_bounds(counts, target.confidence)
    return Point(
        uses=uses if total.uses_known else None,
        steps=whole.step_count,
        failures=total.failures.total(),
        real_hours=hours.real_hours,
        simulated_hours=hours.simulated_hours,
        reliability=figures.reliability,
        reliability_predicted=predicted(chain, total, target.confidence).reliability,
        reliability_lower=reliability,
        mtbf_hours=hours.estimate,
        mtbf_lower_hours=mtbf,
        mtbf_steps=figures.mtbf_steps,
        discriminant=discriminant(chain, on_arcs),
        arc_coverage=coverage(chain, all_on_arcs, whole).arcs,
        incidents=hours.incidents,
        counts=counts,
    )
