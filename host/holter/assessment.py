"""Evidence in, every figure out. Live views and later analysis both come through here."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from holter.estimate.admission import builds_of
from holter.estimate.arc_counts import ArcCounts, count_arcs
from holter.estimate.basis import Basis, basis_of
from holter.estimate.caveats import failure_caveats, profile_caveats, source_caveats
from holter.estimate.code_coverage import CodeCoverage
from holter.estimate.coverage import Coverage, coverage
from holter.estimate.data_classes import CLASS_COLUMNS, ClassResult, class_results
from holter.estimate.discriminant import discriminant
from holter.estimate.drift import Drift, find_drift
from holter.estimate.mtbf_hours import MtbfHours
from holter.estimate.predicted import Predicted
from holter.estimate.profile_fit import ProfileFit, profile_fit
from holter.estimate.severities import BySeverity, SeverityFigures, counting_from
from holter.estimate.single_use import SingleUse, single_use
from holter.estimate.single_use_interval import is_affordable, single_use_interval
from holter.estimate.testing_chain import ChainFigures
from holter.estimate.use_bound import UseBound
from holter.evidence.evidence import Evidence, Failure, Origin
from holter.evidence.observed_model import NO_MODEL, with_observed_model
from holter.evidence.tally import FailureGroup, Tally
from holter.link.health import LinkHealth
from holter.model.chain import chain_of
from holter.model.usage import UsageModel
from holter.report.assessment_json import assessment_dict, failure_dict, site_dict
from holter.severity import Severity
from holter.target import Target
from holter.text import counted
from holter.verdict import Verdict, judge

if TYPE_CHECKING:
    import pandas as pd

    from holter.comparison import By, Comparison

_NO_TARGET = Target()
_FAILURE_COLUMNS = (
    *("use", "from", "stimulus", "to", "kind", "severity", "fatal", "message", "time_ms"),
    *("device", "build", "origin", "path", "steps_before", "console"),
)


@dataclass(frozen=True)
class Uses:
    total: int  # finished, failed ones included
    failed: int
    incomplete: int


@dataclass(frozen=True)
class Assessment:
    """Every figure of some evidence. One that is None has its reason in `undefined`.

    Failures below the target's severity are listed, but count in no figure outside `by_severity`.
    """

    model: UsageModel = field(repr=False)
    profile: str
    target: Target
    verdict: Verdict | None  # None if the target asks nothing
    basis: Basis = field(repr=False)
    evidence: Evidence = field(repr=False, compare=False)  # the caller's own, not a copy
    by_severity: Mapping[Severity, SeverityFigures] = field(repr=False)  # by the least that counts
    builds: tuple[str, ...]
    uses: Uses | None
    steps: int
    failures: int
    coverage: Coverage
    discriminant: float | None
    profile_fit: ProfileFit | None
    testing_chain: ChainFigures
    single_use: SingleUse
    use_bound: UseBound | None
    mtbf_hours: MtbfHours
    link: LinkHealth | None
    failure_groups: Mapping[FailureGroup, int]  # the worst first, then the most frequent
    failure_details: tuple[Failure, ...] = field(repr=False)  # the first and the latest
    arc_counts: ArcCounts = field(repr=False, compare=False)
    warnings: tuple[str, ...]
    undefined: Mapping[str, str]  # by JSON key, such as "testing_chain.mtbf_steps"
    comparison: "Comparison | None" = field(default=None, repr=False)
    drift: Drift | None = field(default=None, repr=False)  # None if quick, or with no field use
    data_classes: tuple[ClassResult, ...] = field(default=(), repr=False)
    code_coverage: CodeCoverage | None = field(default=None, repr=False)

    @property
    def confidence(self) -> float:
        return self.target.confidence

    @property
    def predicted(self) -> Predicted:
        """The reliability of the next use under the profile, from each arc's record."""
        return self.by_severity[self.target.severity].predicted

    @property
    def incidents(self) -> int:
        """The failures that count, with each burst of them taken as one."""
        return self.mtbf_hours.incidents

    def with_code_coverage(self, reached: CodeCoverage) -> "Assessment":
        """Return this assessment with the coverage beside it. No figure or verdict changes."""
        lower = self.use_bound.lower if self.use_bound else None
        shown = (lower, self.testing_chain.reliability, self.predicted.reliability)
        certified = self.verdict is not None and self.verdict.result == "certified"
        return replace(self, code_coverage=reached.beside(shown, certified))

    def first_messages(self) -> dict[FailureGroup, str]:
        """Return the earliest message of each group that has one."""
        return {
            FailureGroup(failure.site, failure.kind, failure.severity): failure.message
            for failure in reversed(self.failure_details)
            if failure.message
        }

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return assessment_dict(self)

    def arcs_frame(self) -> "pd.DataFrame":
        """Return a row for each arc. A failure with no one arc is shared among several."""
        import pandas as pd

        return pd.DataFrame(list(self.model.arcs), columns=["from", "stimulus", "to"]).assign(
            probability=list(self.model.probabilities(self.profile)),
            passed=self.arc_counts.passed.astype(int),
            failed=self.arc_counts.failed,
            reliability=self.single_use.arc_reliabilities,
            unreliability_share=self.single_use.arc_shares,
        )

    def data_classes_frame(self) -> "pd.DataFrame":
        """Return a row for each class of stimulus data."""
        import pandas as pd

        return pd.DataFrame(list(self.data_classes), columns=list(CLASS_COLUMNS))

    def failures_frame(self) -> "pd.DataFrame":
        """Return a row for each failure whose details were kept."""
        import pandas as pd

        rows = [failure_dict(each) | site_dict(each.site) for each in self.failure_details]
        return pd.DataFrame(rows, columns=list(_FAILURE_COLUMNS))


def assess(
    evidence: Evidence,
    target: Target = _NO_TARGET,
    *,
    quick: bool = False,
    costly: bool = False,
    by: "By | None" = None,
) -> Assessment:
    """Return every figure, as a snapshot that later evidence does not change.

    `quick` leaves out the single-use interval, for live updates. `costly` computes it even on a
    model so large that it would be left out. `by` adds a comparison of builds or devices.
    """
    confidence, evidence = target.confidence, with_observed_model(evidence)
    chain = chain_of(evidence.model, evidence.profile)
    whole, chosen = evidence.total(), evidence.total(Origin.CHOSEN)
    by_severity = BySeverity(chain, evidence, confidence)
    total, headline = (
        counting_from(target.severity, whole, chain.model),
        by_severity[target.severity],
    )
    counts = whole_counts = sample_counts = count_arcs(chain, whole)
    if total is not whole:
        counts = count_arcs(chain, total)
    covered = coverage(chain, whole_counts, whole)
    if total is not whole:
        covered = replace(covered, never_passed=coverage(chain, counts, total).never_passed)
    if chosen.step_count:
        sample_counts = count_arcs(chain, evidence.total(Origin.DRAWN, Origin.OBSERVED))
    single = single_use(chain, counts)
    if not quick and (costly or is_affordable(chain, confidence)):
        single = replace(single, interval=single_use_interval(chain, counts, confidence))
    fit, figures = profile_fit(chain, sample_counts), headline.testing_chain
    verdict = judge(evidence, target)
    assessment = Assessment(
        model=evidence.model,
        profile=evidence.profile,
        target=target,
        verdict=verdict,
        basis=basis_of(evidence, verdict.counts if verdict else None, target),
        evidence=evidence,
        by_severity=by_severity,
        builds=builds_of(evidence),
        uses=_uses(total),
        steps=whole.step_count,
        failures=total.failures.total(),
        coverage=covered,
        discriminant=discriminant(chain, counts),
        profile_fit=fit,
        testing_chain=figures,
        single_use=single,
        use_bound=headline.use_bound,
        mtbf_hours=headline.mtbf_hours,
        link=replace(evidence.link) if evidence.link else None,
        failure_groups=dict(sorted(whole.failures.most_common(), key=lambda g: -g[0].severity)),
        failure_details=tuple(evidence.failures),
        arc_counts=counts,
        data_classes=class_results(evidence.model, total),
        warnings=(),
        undefined={},
        drift=None if quick else find_drift(evidence, target),
    )
    found = [
        *source_caveats(evidence, assessment.builds),
        *failure_caveats(total, chain, counts, figures),
        *profile_caveats(fit),
    ]
    warnings = dict.fromkeys((*found, *evidence.warnings, *evidence.model.warnings))
    if by is not None:
        from holter.comparison import compare  # which assesses each part, so it imports this

        assessment = replace(assessment, comparison=compare(evidence, target, by))
    return replace(assessment, warnings=tuple(warnings), undefined=_reasons(assessment, quick))


def _uses(total: Tally) -> Uses | None:
    if not total.uses_known:
        return None
    return Uses(total.passed_uses + total.failed_uses, total.failed_uses, total.incomplete_uses)


def _reasons(assessment: Assessment, quick: bool) -> dict[str, str]:
    """Say why each undefined figure is so."""
    chain, hours, bound = assessment.testing_chain, assessment.mtbf_hours, assessment.use_bound
    no_uses = "a table of counts does not tell the uses"
    no_failure, no_time = "no failure yet", "the evidence has no times"
    no_sample = "no use has finished yet"
    if bound and bound.chosen_passed:
        no_sample = "uses chosen on purpose are no sample of the profile"
    if bound and bound.others_left_out:
        no_sample = "every passing use is left out, as the basis says"
    too_costly = "too costly for this model and confidence, unless asked for"
    never_passed = counted(len(assessment.coverage.never_passed), "arc")
    figures = {
        "uses": (assessment.uses, no_uses),
        "discriminant": (assessment.discriminant, f"{never_passed} not yet passed"),
        "profile_fit": (assessment.profile_fit, "no sampled step has had a choice of arcs"),
        "testing_chain.reliability": (chain.reliability, "no use has finished yet"),
        "testing_chain.mtbf_steps": (chain.mtbf_steps, no_failure),
        "single_use.interval": (
            assessment.single_use.interval,
            "left out of a quick assessment" if quick else too_costly,
        ),
        "use_bound.lower": (bound.lower, no_sample) if bound else (None, no_uses),
        "mtbf_hours.estimate": (hours.estimate, no_failure if hours.clock else no_time),
        "mtbf_hours.lower": (hours.lower, no_time),
    }
    if not assessment.model.written:
        for key in figures:
            if key.startswith(("discriminant", "profile_fit", "testing_chain")):
                figures[key] = (None, NO_MODEL)
    return {key: reason for key, (value, reason) in figures.items() if value is None}
