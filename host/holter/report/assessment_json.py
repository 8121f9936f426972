"""An assessment as plain data: what `--json` prints."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from holter.estimate.predicted import Predicted
from holter.estimate.severities import SeverityFigures
from holter.evidence.evidence import Failure
from holter.evidence.tally import Site
from holter.report.drift import drift_dict
from holter.verdict import Verdict

if TYPE_CHECKING:
    from holter.assessment import Assessment
    from holter.comparison import Comparison, Row

JSON_VERSION = 1


def assessment_dict(assessment: "Assessment") -> dict[str, Any]:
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
        "drift": drift_dict(assessment.drift),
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
        "data_classes": [row.to_dict() for row in assessment.data_classes],
        "undefined": dict(assessment.undefined),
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


def _comparison_dict(comparison: "Comparison | None") -> dict[str, Any] | None:
    if comparison is None:
        return None
    return {
        "key": comparison.by,
        **_pick(comparison, "finding failure_free"),
        "rows": [_row_dict(row) for row in comparison.rows],
    }


def _row_dict(row: "Row") -> dict[str, Any]:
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
