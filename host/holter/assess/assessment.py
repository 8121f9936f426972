"""The figures of some evidence, and their forms as JSON and as data frames."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from holter.assess.basis import Basis
from holter.assess.by_severity import SeverityFigures
from holter.assess.comparison import Comparison, Row
from holter.assess.rule_matches import rules_dict
from holter.assess.verdict import Verdict
from holter.core.severity import Severity
from holter.core.target import Target
from holter.estimate.arc_counts import ArcCounts
from holter.estimate.code_coverage import CodeCoverage
from holter.estimate.coverage import Coverage
from holter.estimate.data_classes import CLASS_COLUMNS, ClassResult
from holter.estimate.drift import Departure, Drift, Prediction, WeakArc
from holter.estimate.hints import Hint
from holter.estimate.mtbf_hours import MtbfHours
from holter.estimate.predicted import Predicted
from holter.estimate.profile_fit import ProfileFit
from holter.estimate.single_use import SingleUse
from holter.estimate.testing_chain import ChainFigures
from holter.estimate.use_bound import UseBound
from holter.evidence.evidence import Evidence, Failure
from holter.evidence.link_health import LinkHealth
from holter.evidence.tally import FailureGroup, Site
from holter.model.chain import UsageChain
from holter.model.folding import (
    by_written_arc,
    mean_by_written_arc,
    written_arcs,
    written_probabilities,
)
from holter.model.usage import UsageModel
from holter.tables.selection import ColumnsRead

if TYPE_CHECKING:
    import pandas as pd

JSON_VERSION = 1
_FAILURE_COLUMNS = (
    *("use", "from", "stimulus", "to", "kind", "severity", "fatal", "message", "time_ms"),
    *("device", "build", "origin", "path", "steps_before", "console"),
)


@dataclass(frozen=True)
class Uses:
    """How many uses there were, by how they ended."""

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
    comparison: Comparison | None = field(default=None, repr=False)
    drift: Drift | None = field(default=None, repr=False)  # None if quick, or with no field use
    data_classes: tuple[ClassResult, ...] = field(default=(), repr=False)
    code_coverage: CodeCoverage | None = field(default=None, repr=False)
    tables: tuple[ColumnsRead, ...] = ()
    hints: tuple[Hint, ...] = field(default=(), repr=False)  # none if quick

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

    def first_messages(self) -> dict[FailureGroup, str]:
        """Return the earliest message of each group that has one."""
        return {
            FailureGroup(failure.site, failure.kind, failure.severity): failure.message
            for failure in reversed(self.failure_details)
            if failure.message
        }

    def with_code_coverage(self, reached: CodeCoverage) -> "Assessment":
        """Return this assessment with the coverage beside it. No figure or verdict changes."""
        lower = self.use_bound.lower if self.use_bound else None
        shown = (lower, self.testing_chain.reliability, self.predicted.reliability)
        certified = self.verdict is not None and self.verdict.result == "certified"
        return replace(self, code_coverage=reached.beside(shown, certified))

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return assessment_dict(self)

    def arcs_frame(self) -> "pd.DataFrame":
        """Return a row for each arc. A failure with no one arc is shared among several.

        With variables, a row is a written arc. Its probability and reliability depend on the
        values, and are averaged over them by how often a use meets each.
        """
        import pandas as pd

        model = self.model
        probability = np.array(model.probabilities(self.profile))
        reliability = self.single_use.arc_reliabilities
        if model.as_written:
            chain = UsageChain(model, self.profile)
            probability = written_probabilities(chain)
            reliability = mean_by_written_arc(chain, reliability)
        return pd.DataFrame(list(written_arcs(model)), columns=["from", "stimulus", "to"]).assign(
            probability=probability,
            passed=by_written_arc(model, self.arc_counts.passed).astype(int),
            failed=by_written_arc(model, self.arc_counts.failed),
            reliability=reliability,
            unreliability_share=by_written_arc(model, self.single_use.arc_shares),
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


def assessment_dict(assessment: Assessment) -> dict[str, Any]:
    chain, single, link = assessment.testing_chain, assessment.single_use, assessment.link
    messages = assessment.first_messages()
    return {
        "version": JSON_VERSION,
        "model": assessment.model.name,
        "profile": assessment.profile,
        "builds": list(assessment.builds),
        "confidence": assessment.confidence,
        "uses": _pick(assessment.uses, "total failed incomplete"),
        "steps": assessment.steps,
        "failures": assessment.failures,
        "incidents": assessment.incidents,
        "coverage": _pick(assessment.coverage, "states arcs"),
        "code_coverage": assessment.code_coverage.to_dict() if assessment.code_coverage else None,
        "discriminant": assessment.discriminant,
        "profile_fit": _pick(
            assessment.profile_fit, "statistic degrees_of_freedom p_value small_counts"
        ),
        "testing_chain": _pick(chain, "reliability unreliability mtbf_steps steps_per_failure"),
        "predicted": _predicted_dict(assessment.predicted),
        "single_use": {
            **_pick(single, "mean unreliability variance single_event optimum"),
            "interval": list(single.interval) if single.interval else None,
        },
        "use_bound": _pick(
            assessment.use_bound,
            "lower passed failed with_gaps abandoned failures_outside_uses chosen_passed"
            " others_left_out",
        ),
        "mtbf_hours": _pick(
            assessment.mtbf_hours,
            "estimate lower hours_per_failure clock real_hours simulated_hours",
        ),
        "link": {"lost": link.lost, **asdict(link)} if link else None,
        "target": {
            **_pick(assessment.target, "reliability mtbf_hours confidence"),
            "severity": str(assessment.target.severity),
        },
        "basis": assessment.basis.to_dict(),
        "verdict": _verdict_dict(assessment.verdict),
        "by_severity": {
            str(least): _severity_dict(figures) for least, figures in assessment.by_severity.items()
        },
        "by": _comparison_dict(assessment.comparison),
        "drift": _drift_dict(assessment.drift),
        "evidence": {
            "sha256": assessment.evidence.sha256,
            "sources": [
                {**_pick(source, "sha256 seed tool_version"), "path": str(source.path)}
                for source in assessment.evidence.sources
            ],
        },
        "failure_groups": [
            {
                "site": site_dict(group.site),
                "kind": group.kind,
                "severity": str(group.severity),
                "count": count,
                "first_message": messages.get(group),
            }
            for group, count in assessment.failure_groups.items()
        ],
        "failure_details": [failure_dict(failure) for failure in assessment.failure_details],
        "hints": [hint.to_dict() for hint in assessment.hints],
        "data_classes": [row.to_dict() for row in assessment.data_classes],
        "rules": [rules_dict(counts) for counts in assessment.evidence.rule_counts.values()],
        "undefined": dict(assessment.undefined),
        "tables": [table.to_dict() for table in assessment.tables],
        "warnings": list(assessment.warnings),
    }


def _verdict_dict(verdict: Verdict | None) -> dict[str, Any] | None:
    if verdict is None:
        return None
    return {
        "result": str(verdict.result),
        **_pick(verdict, "reliability_lower reliability_upper mtbf_lower_hours mtbf_upper_hours"),
        **_pick(verdict, "uses_left hours_left"),
        "reasons": list(verdict.reasons),
        "certifying": asdict(verdict.counts.certifying),
        "rejecting": asdict(verdict.counts.rejecting),
    }


def _predicted_dict(predicted: Predicted) -> dict[str, Any]:
    return {"reliability": predicted.reliability, "interval": list(predicted.interval)}


def _severity_dict(figures: SeverityFigures) -> dict[str, Any]:
    return {
        **_pick(figures, "failures failed_uses reliability"),
        "incidents": figures.mtbf_hours.incidents,
        "predicted": _predicted_dict(figures.predicted),
        "use_bound": _pick(figures.use_bound, "lower"),
        "testing_chain": _pick(figures.testing_chain, "reliability mtbf_steps"),
        "single_use": {"mean": figures.single_use_mean},
        "mtbf_hours": _pick(figures.mtbf_hours, "estimate lower"),
    }


def _comparison_dict(comparison: Comparison | None) -> dict[str, Any] | None:
    if comparison is None:
        return None
    return {
        "key": comparison.by,
        **_pick(comparison, "finding failure_free"),
        "rows": [_row_dict(row) for row in comparison.rows],
    }


def _row_dict(row: Row) -> dict[str, Any]:
    own = row.assessment
    return {
        **_pick(row, "name uses failed_uses crash_free hours failures incidents"),
        **_pick(row, "p_uses p_rate worse"),
        "mtbf_hours": {
            **_pick(row.mtbf_hours, "estimate lower clock"),
            "upper": row.mtbf_upper_hours,
        },
        "assessment": assessment_dict(own) if own else None,
    }


def _pick(result: object, names: str) -> dict[str, Any]:
    """Return the named figures, all None if the result is."""
    return {name: None if result is None else getattr(result, name) for name in names.split()}


def site_dict(site: Site) -> dict[str, str | None]:
    return {"from": site.source, "stimulus": site.stimulus, "to": site.target}


def failure_dict(failure: Failure) -> dict[str, Any]:
    return {
        "site": site_dict(failure.site),
        "severity": str(failure.severity),
        **_pick(failure, "kind fatal message use time_ms path console"),
        **_pick(failure.group, "device build"),
        "origin": str(failure.group.origin),
        "steps_before": list(failure.steps_before),
    }


def _drift_dict(drift: Drift | None) -> dict[str, Any] | None:
    if drift is None:
        return None
    return {
        "field_steps": drift.field_steps,
        "arcs_tested": drift.arcs_tested,
        "departures": [_arc_dict(each) for each in drift.departures],
        "under_profile": _prediction_dict(drift.under_profile),
        "under_field": _prediction_dict(drift.under_field),
        "weak_arcs": [_arc_dict(each) for each in drift.weak_arcs],
    }


def _prediction_dict(prediction: Prediction | None) -> dict[str, Any] | None:
    if prediction is None:
        return None
    return {"mean": prediction.mean, "interval": [*prediction.interval]}


def _arc_dict(row: Departure | WeakArc) -> dict[str, Any]:
    figures = asdict(row)
    return dict(zip(("from", "stimulus", "to"), figures.pop("arc"), strict=True)) | figures
