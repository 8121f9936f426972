"""Why a verdict is what it is, in plain sentences."""

from collections.abc import Iterator
from decimal import Decimal

from holter.assess import wording
from holter.assess.admission import LeftOut, builds_of, checks_nothing
from holter.assess.basis_wording import left_out_words
from holter.assess.plan_progress import PlanProgress
from holter.assess.target_status import GIVE_UP_FACTOR, Result, TargetStatus
from holter.assess.wording import one_line
from holter.core.target import Target
from holter.core.text import counted
from holter.estimate import sequential
from holter.evidence.evidence import OTHER_ARCS
from holter.evidence.wiring import NOTHING_CHECKED

_FEW = 0.01  # of the hours; the basis gives even fewer


def reasons(status: TargetStatus) -> Iterator[str]:
    """Yield the headline, then what else bears on the verdict."""
    if status.result is Result.CERTIFIED:
        yield from _certified(status)
    elif status.result is Result.REJECTED:
        yield from _rejected(status)
    else:
        yield from _undecided(status)
    yield from status.evidence.problems
    if status.counts.uses_known:
        if status.result is not Result.REJECTED:
            yield from _doubts(status)
        yield from _scope(status)


def _certified(status: TargetStatus) -> Iterator[str]:
    target = status.target
    simulated = target.mtbf_hours is not None and status.counts.simulated_hours
    clock = ", counting simulated hours" if simulated else ""
    yield f"The evidence shows {wording.claim(target)}{clock}."
    if plan := status.counts.plan:
        yield f"The plan is met: {_plan_counts(plan)}. Every arc of the profile has passed."
    elif target.reliability is not None:
        yield f"{_uses_seen(status)}, and every arc of the profile has passed."
    if target.mtbf_hours is not None:
        yield f"{_hours_seen(status)}."
    if not builds_of(status.evidence):
        yield "No build is named, so this certificate cannot tell one build from another."


def _rejected(status: TargetStatus) -> Iterator[str]:
    target, counts, sample = status.target, status.counts, status.counts.rejecting
    if counts.catastrophic:
        yield f"{counted(counts.catastrophic, 'catastrophic failure')} seen: one rejects at once."
    by_uses, by_hours = status.refuted(sample) if counts.uses_known else (False, False)
    sure = f"with {wording.percent(target.confidence)} confidence"
    if by_uses:
        yield (
            f"Reliability is below {Decimal(repr(target.reliability)):f}, {sure}:"
            f" {sample.failed_uses:,} of {counted(sample.uses, 'use')} failed."
        )
    if by_hours and target.mtbf_hours:
        yield (
            f"The MTBF is below {wording.target_time(target.mtbf_hours)}, {sure}:"
            f" {counted(sample.failures, 'incident')} in {_time(status, sample.hours)}."
        )
    if len(builds := builds_of(status.evidence)) > 1:
        yield f"The evidence mixes {len(builds)} builds, so some of them may be sound."


def _undecided(status: TargetStatus) -> Iterator[str]:
    if not status.counts.uses_known:
        yield "A table of counts does not tell the uses, so it gives no verdict."
        return
    if not status.evidence.model.written:
        yield (
            "Nothing can be certified without a model: wrong states go unnoticed, and nothing says"
            " which arcs and profile the claim is for. Judge the recording with `analyze --model`."
            + " A log needs --rules too, to give its steps."
            * status.evidence.from_text
        )
    yield from _unusable(status.evidence.problems)
    if plan := status.counts.plan:
        yield from _plan_bars(plan, status.target)
    if len(builds := builds_of(status.evidence)) > 1:
        yield f"The evidence mixes {len(builds)} builds, and a certificate is for one."
    if status.leak:
        yield status.leak
    if status.other_benches_reject:
        yield (
            "The runs with another oracle, wiring or model, or with no oracle, would reject on"
            " their own."
        )
    if status.off_profile:
        yield (
            "The steps that the harness did not draw do not follow the profile (G-test, p < 0.001),"
            " so they can neither certify nor reject."
        )
        if status.rejects_as_used:
            yield "Under the usage that was seen, the device falls short of the target."
    if status.past_limit and not (status.lacks_time or plan):
        yield (
            f"Still undecided at {GIVE_UP_FACTOR} times the failure-free size, where a run with no"
            " limit gives up. Firmware close to the target may never be decided."
        )
    if not (status.barred or status.off_profile or status.keeps_failing_at_rest):
        yield from _plan_shortfall(plan) if plan else _shortfalls(status)
    if status.evidence.model.written:
        yield from _not_exercised(status)


def _plan_bars(plan: PlanProgress, target: Target) -> Iterator[str]:
    if plan.has_rival:
        yield "The evidence mixes plans that differ, and a certificate rests on one."
    elif target != plan.plan.target:
        yield (
            f"The plan that was fixed beforehand is for {wording.claim(plan.plan.target)}."
            " Its evidence can certify no other target."
        )
    elif plan.has_failed:
        yield f"The target is not shown, because the plan has failed: {_plan_counts(plan)}."
        yield "More uses cannot change that, since they would give weak firmware a second chance."


def _plan_shortfall(plan: PlanProgress) -> Iterator[str]:
    if plan.is_drawn:
        return
    yield f"The plan is not finished: {_plan_counts(plan)}."
    if 0 < plan.idle_boards < plan.plan.boards:
        yield f"No use counts yet from {plan.idle_boards:,} of its {plan.plan.boards:,} boards."


def _plan_counts(plan: PlanProgress) -> str:
    return (
        f"{plan.drawn_uses:,} of {counted(plan.uses, 'use')} drawn,"
        f" {plan.failed_uses:,} counted as failed, {plan.plan.allowed_failures:,} allowed"
    )


def _unusable(problems: list[str]) -> Iterator[str]:
    if any(OTHER_ARCS in problem for problem in problems):
        yield "The evidence mixes versions of the model, and a certificate is for one."
    if any(OTHER_ARCS not in problem for problem in problems):
        yield "Part of the evidence is damaged, altered or unusable, so there is no certificate."


def _not_exercised(status: TargetStatus) -> Iterator[str]:
    if checks_nothing(status.evidence):
        yield NOTHING_CHECKED
    if missing := status.never_passed:
        yield f"{counted(len(missing), 'arc')} not yet passed, such as {one_line(str(missing[0]))}."
    if states := status.never_held:
        example = one_line(states[0])
        yield f"{counted(len(states), 'state')} not yet held at rest, such as {example}."


def _shortfalls(status: TargetStatus) -> Iterator[str]:
    target, sample = status.target, status.counts.certifying
    by_uses, by_hours = status.shown
    if target.reliability is not None and not by_uses:
        uses = sequential.accept_uses(sample.failed_uses, target.reliability, target.confidence)
        yield f"{_uses_seen(status)}; the target needs {uses:,} if no more fail."
    if target.mtbf_hours is not None and not by_hours:
        hours = sequential.accept_hours(sample.failures, target.mtbf_hours, target.confidence)
        needs = f"the target needs {wording.duration(hours, round_up=True)} if nothing more fails"
        if status.counts.hours_run:
            yield f"{_hours_seen(status)}; {needs}."
        else:
            yield f"The evidence has no operating time; {needs}."


def _doubts(status: TargetStatus) -> Iterator[str]:
    target, counts = status.target, status.counts
    if target.reliability is not None:
        doubts = {
            "use with lost events": counts.uses_with_gaps,
            "failure outside finished uses": counts.failures_outside_uses,
            "use abandoned or stopped dead": counts.abandoned_uses,
            "use that failed, in a run whose passes are left out": counts.unadmitted_failed,
        }
        listed = [
            f"{counted(count, phrase.split()[0])} {phrase.partition(' ')[2]}"
            for phrase, count in doubts.items()
            if count
        ]
        if listed:
            yield f"Counted as failed uses, though not towards rejecting: {', '.join(listed)}."
    if target.mtbf_hours is not None and counts.gaps:
        yield (
            f"Counted as failures, though not towards rejecting: {counted(counts.gaps, 'gap')}"
            " where events may have been lost."
        )
    if target.mtbf_hours is not None and counts.abandoned_uses:
        abandoned = counted(counts.abandoned_uses, "abandoned use")
        yield f"Counted as failures, though not towards rejecting: {abandoned}."
    if target.mtbf_hours is not None and counts.unconfirmed_hours > _FEW * counts.hours_run:
        time = _time(status, counts.unconfirmed_hours)
        yield f"Left out: {time} in which nothing shows that the application lived."
    for reason in LeftOut:
        if uses := counts.left_out[reason]:
            yield f"Left out: {left_out_words(reason, uses)}."


def _scope(status: TargetStatus) -> Iterator[str]:
    target, counts = status.target, status.counts
    if counts.lesser_failures:
        yield f"Not counted: {counted(counts.lesser_failures, 'failure')} below {target.severity}."
    if target.mtbf_hours is not None and counts.simulated_hours:
        yield "Simulated hours test the firmware's logic, not wear, heat or real-time load."


def _uses_seen(status: TargetStatus) -> str:
    sample = status.counts.certifying
    return f"{counted(sample.uses, 'use')} counted, {sample.failed_uses:,} as failed"


def _hours_seen(status: TargetStatus) -> str:
    sample = status.counts.certifying
    return f"{_time(status, sample.hours)} counted, with {counted(sample.failures, 'incident')}"


def _time(status: TargetStatus, hours: float) -> str:
    counts = status.counts
    clock = "simulated" if counts.simulated_hours == counts.hours_run else "mixed"
    return wording.duration(hours, clock if counts.simulated_hours else "real")
