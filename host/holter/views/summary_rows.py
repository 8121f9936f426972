"""The figures of the summary, each as a label, a value and its meaning in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.verdict import Verdict
from holter.assess.wording import amount, chance, chance_between, one_line
from holter.core.text import counted
from holter.estimate.single_use import states_a_prior
from holter.estimate.use_bound import UseBound
from holter.evidence.tally import Site
from holter.model.folding import by_written_arc, written_arcs
from holter.views.leading_bounds import mtbf_bound, reliability_bound, why_no_reliability_bound


class Row(NamedTuple):
    """One figure of the summary."""

    label: str
    value: str
    meaning: str = ""


def leading_rows(assessment: Assessment) -> Iterator[Row]:
    """Yield the one bound on reliability, and that on the MTBF if it is the target's."""
    if not assessment.basis.hours_only:
        yield from _reliability(assessment)
    if assessment.target.mtbf_hours is not None or assessment.basis.hours_only:
        yield from _mtbf_hours(assessment)


def other_rows(assessment: Assessment) -> Iterator[Row]:
    if assessment.basis.hours_only:
        yield from _sources(assessment)
        return
    yield from _predicted(assessment)
    yield from _observed(assessment)
    if assessment.target.mtbf_hours is None:
        yield from _mtbf_hours(assessment)
    for section in (_mtbf_steps, _coverage, _arc_to_mend, _fit, _link, _sources):
        yield from section(assessment)


def _undefined(assessment: Assessment, key: str) -> str:
    return f"undefined: {assessment.undefined[key]}"


def _reliability(assessment: Assessment) -> Iterator[Row]:
    bound = reliability_bound(assessment)
    if bound is None:
        yield Row("Reliability", f"undefined: {why_no_reliability_bound(assessment)}")
        return
    meaning = "The chance that a use passes"
    if assessment.verdict:
        meaning += _verdict_uses(assessment, assessment.verdict, bound.is_upper)
    elif assessment.use_bound:
        meaning += _fixed_size_uses(assessment.use_bound)
    value = f"{bound.words} {chance(bound.value, round_up=bound.is_upper)}"
    yield Row(
        "Reliability", f"{value}, with {wording.percent(assessment.confidence)} confidence", meaning
    )


def _verdict_uses(assessment: Assessment, verdict: Verdict, rejects: bool) -> str:
    """Say which uses the bound counts, where they are not the ones that the totals give."""
    if (plan := verdict.counts.plan) and not rejects:
        words = f". The bound is from the plan's {counted(plan.drawn_uses, 'drawn use')}"
        if plan.is_drawn or plan.failed_uses >= plan.plan.allowed_failures:
            return f"{words}, with {plan.failed_uses:,} as failed."
        return f"{words}, and until the last it takes every failure that is allowed as seen."
    words, uses = ". The bound holds whenever the run stops.", assessment.uses
    sample = verdict.counts.rejecting if rejects else verdict.counts.certifying
    if uses is None or (sample.uses, sample.failed_uses) == (uses.total, uses.failed):
        return words
    words += f" It counts {counted(sample.uses, 'use')}, {sample.failed_uses:,} as failed"
    if rejects and sample.uses < uses.total:
        return (
            f"{words}, of the {uses.total:,} that ran. Only a fair sample of the profile can"
            " reject, which leaves out such uses as were chosen on purpose or lost events."
        )
    return f"{words}."


def _fixed_size_uses(bound: UseBound) -> str:
    words, doubts = f", from {bound.passed:,} passed and {bound.counted_failed:,} failed.", []
    if bound.with_gaps:
        doubts.append(f"{counted(bound.with_gaps, 'use')} with lost events")
    if bound.abandoned:
        doubts.append(counted(bound.abandoned, "abandoned use"))
    if bound.failures_outside_uses:
        doubts.append(f"{counted(bound.failures_outside_uses, 'failure')} outside finished uses")
    if doubts:
        words += f" Counted as failed: {' and '.join(doubts)}."
    if left_out := bound.chosen_passed + bound.others_left_out:
        words += f" Left out: {counted(left_out, 'passing use')}, as the basis says."
    return words


def _observed(assessment: Assessment) -> Iterator[Row]:
    reliability = assessment.testing_chain.reliability
    if reliability is None:
        yield Row("Observed", _undefined(assessment, "testing_chain.reliability"))
        return
    meaning = "If the device goes on just as it was seen to (the testing chain)."
    if not assessment.failures:
        meaning = "From the steps seen (the testing chain). Always 1 until a failure."
    yield Row("Observed", chance(reliability), meaning)


def _predicted(assessment: Assessment) -> Iterator[Row]:
    predicted, sure = assessment.predicted, wording.percent(assessment.confidence)
    meaning = "The reliability of the next use under the profile, from each arc's record."
    bound = reliability_bound(assessment)
    if bound and not bound.is_upper and predicted.interval[0] < bound.value:
        meaning += " Its interval is two-sided and allows for the least tested arc, so it starts"
        meaning += " below the bound."
    spread = f"{sure} interval {chance_between(predicted.interval)}"
    yield Row("Predicted", f"{chance(predicted.reliability)} ({spread})", meaning)
    if states_a_prior(assessment.model):
        single = assessment.single_use
        if single.interval:
            spread = f"{sure} interval {chance_between(single.interval)}"
        else:
            spread = f"interval {assessment.undefined['single_use.interval']}"
        meaning = "The same, starting from the prior that the model states (single-use)."
        yield Row("  with prior", f"{chance(single.mean)} ({spread})", meaning)


def _mtbf_hours(assessment: Assessment) -> Iterator[Row]:
    mtbf, bound = assessment.mtbf_hours, mtbf_bound(assessment)
    if bound is None:
        reason = assessment.undefined.get("mtbf_hours.lower", "no time counts yet")
        yield Row("MTBF in time", f"undefined: {reason}")
        return
    meaning = "Mean time between failures."
    if mtbf.estimate is None:
        meaning += f" No estimate: {assessment.undefined['mtbf_hours.estimate']}."
    else:
        meaning += f" Best estimate: {wording.operating_time(mtbf.estimate, mtbf)}."
    if mtbf.incidents < assessment.failures:
        meaning += (
            f" It counts the {counted(assessment.failures, 'failure')} as"
            f" {counted(mtbf.incidents, 'incident')}: those close together in a use are one."
        )
    time = wording.operating_time(bound.value, mtbf, round_up=bound.is_upper)
    value = f"{bound.words} {time}, with {wording.percent(assessment.confidence)} confidence"
    yield Row("MTBF in time", value, meaning)


def _mtbf_steps(assessment: Assessment) -> Iterator[Row]:
    chain = assessment.testing_chain
    if chain.mtbf_steps is None or chain.steps_per_failure is None:
        yield Row("MTBF in steps", _undefined(assessment, "testing_chain.mtbf_steps"))
        return
    value = (
        f"{amount(chain.mtbf_steps)} (plain steps per failure: {amount(chain.steps_per_failure)})"
    )
    yield Row("MTBF in steps", value, "From one failure to the next, with restarts as steps.")


def _coverage(assessment: Assessment) -> Iterator[Row]:
    coverage = assessment.coverage
    notes = []
    if missing := coverage.never_passed:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        notes.append(f"Not yet passed: {one_line(str(missing[0]))}{more}.")
    if coverage.arcs_outside_profile:
        notes.append(f"The profile never takes {counted(coverage.arcs_outside_profile, 'arc')}.")
    yield Row("Coverage", wording.covered(coverage), " ".join(notes))


def _arc_to_mend(assessment: Assessment) -> Iterator[Row]:
    """Name only an arc that has itself failed, not one that was lent a share of a failure."""
    struck = {
        group.site
        for group in assessment.failure_groups
        if group.severity >= assessment.target.severity
    }
    model = assessment.model
    arcs = written_arcs(model)
    failed = [
        index
        for index in np.flatnonzero(by_written_arc(model, assessment.arc_counts.failed)).tolist()
        if Site(*arcs[index]) in struck or Site(*arcs[index][:2]) in struck
    ]
    if failed:
        shares = by_written_arc(model, assessment.predicted.arc_shares)
        worst = max(failed, key=lambda index: shares[index])
        meaning = (
            f"The failed arc with the largest share ({shares[worst]:.0%}) of predicted failures."
        )
        yield Row("Mend first", one_line(str(arcs[worst])), meaning)


def _fit(assessment: Assessment) -> Iterator[Row]:
    if assessment.discriminant is None:
        yield Row("Discriminant", _undefined(assessment, "discriminant"))
    else:
        meaning = "How far the steps seen are from the profile; 0 is a match."
        yield Row("Discriminant", f"{assessment.discriminant:.3g} bits", meaning)
    if (fit := assessment.profile_fit) is None:
        yield Row("Profile fit", _undefined(assessment, "profile_fit"))
        return
    finding = "differs by more than chance" if fit.departs else "no more different than chance"
    method = "simulated G-test" if fit.small_counts else "G-test"
    yield Row("Profile fit", f"{finding} ({method}, p = {fit.p_value:.2g})")


def _link(assessment: Assessment) -> Iterator[Row]:
    if assessment.link and not assessment.basis.no_agent:
        yield Row("Link", wording.link_health(assessment.link))


def _sources(assessment: Assessment) -> Iterator[Row]:
    evidence = assessment.evidence
    if seeds := [str(source.seed) for source in evidence.sources if source.seed is not None]:
        yield Row("Seed", one_line(", ".join(dict.fromkeys(seeds)), 80))
    if evidence.sha256:
        yield Row("SHA-256", evidence.sha256)
