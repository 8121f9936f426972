"""Evidence in, every figure out. Live views and later analysis both come through here."""

from dataclasses import replace
from functools import partial

from holter.assess.admission import builds_of
from holter.assess.as_written import written_failure, written_groups
from holter.assess.assessment import Assessment, Uses
from holter.assess.basis import basis_of
from holter.assess.by_severity import BySeverity
from holter.assess.caveats import failure_caveats, profile_caveats, source_caveats
from holter.assess.comparison import By, compare
from holter.assess.heap import leak_warnings
from holter.assess.rule_matches import error_line_warnings, idle_rule_warnings
from holter.assess.verdict import judge
from holter.core.target import Target
from holter.core.text import counted
from holter.estimate.arc_counts import count_arcs
from holter.estimate.coverage import coverage
from holter.estimate.data_classes import class_results
from holter.estimate.discriminant import discriminant
from holter.estimate.drift import find_drift
from holter.estimate.hints import Hint, find_hints
from holter.estimate.profile_fit import profile_fit
from holter.estimate.severities import counting_from
from holter.estimate.single_use import single_use
from holter.estimate.single_use_interval import is_affordable, single_use_interval
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.observed_model import NO_MODEL, with_observed_model
from holter.evidence.tally import Tally
from holter.model.chain import chain_of

_NO_TARGET = Target()


def assess(
    evidence: Evidence,
    target: Target = _NO_TARGET,
    *,
    quick: bool = False,
    costly: bool = False,
    by: By | None = None,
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
    groups = written_groups(evidence.model, whole.failures)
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
        failure_groups=dict(sorted(groups.most_common(), key=lambda g: -g[0].severity)),
        failure_details=tuple(written_failure(evidence.model, each) for each in evidence.failures),
        arc_counts=counts,
        data_classes=class_results(evidence.model, total),
        warnings=(),
        undefined={},
        hints=() if quick else _hints(evidence),
        drift=None if quick else find_drift(evidence, target),
    )
    found = [
        *([] if quick else error_line_warnings(evidence)),
        *source_caveats(evidence, assessment.builds),
        # A live warning cannot be taken back, and a cache looks like a leak until it is full.
        *([] if quick else leak_warnings(assessment.basis.heap)),
        *([] if quick else idle_rule_warnings(evidence)),
        *([] if assessment.basis.hours_only else failure_caveats(total, chain, counts, figures)),
        *profile_caveats(fit),
    ]
    warnings = dict.fromkeys((*found, *evidence.warnings, *evidence.model.warnings))
    if by is not None:
        assess_part = partial(assess, target=target, quick=True)
        assessment = replace(assessment, comparison=compare(evidence, target, by, assess_part))
    return replace(assessment, warnings=tuple(warnings), undefined=_reasons(assessment, quick))


def _hints(evidence: Evidence) -> tuple[Hint, ...]:
    """Uses that stand twice in the evidence would make chance look like a cause."""
    is_repeated = any(group.repeated for group in evidence.tallies)
    return () if is_repeated else find_hints(evidence.circumstances)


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
