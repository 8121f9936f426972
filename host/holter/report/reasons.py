"""Why a verdict is what it is, in plain sentences."""

from collections.abc import Iterator
from decimal import Decimal

from holter.estimate import sequential
from holter.estimate.admission import LeftOut, builds_of
from holter.estimate.standing import GIVE_UP_FACTOR, Result, Standing
from holter.report import wording
from holter.report.basis import left_out_words
from holter.report.wording import one_line
from holter.text import counted

_FEW = 0.01  # of the hours; the basis gives even fewer


def reasons(standing: Standing) -> Iterator[str]:
    """Yield the headline, then what else bears on the verdict."""
    if standing.result is Result.CERTIFIED:
        yield from _certified(standing)
    elif standing.result is Result.REJECTED:
        yield from _rejected(standing)
    else:
        yield from _undecided(standing)
    yield from standing.evidence.flaws
    if standing.counts.uses_known:
        if standing.result is not Result.REJECTED:
            yield from _doubts(standing)
        yield from _scope(standing)


def _certified(standing: Standing) -> Iterator[str]:
    target = standing.target
    simulated = target.mtbf_hours is not None and standing.counts.simulated_hours
    clock = ", counting simulated hours" if simulated else ""
    yield f"The evidence shows {wording.claim(target)}{clock}."
    if target.reliability is not None:
        yield f"{_uses_seen(standing)}, and every arc of the profile has passed."
    if target.mtbf_hours is not None:
        yield f"{_hours_seen(standing)}."
    if not builds_of(standing.evidence):
        yield "No build is named, so this certificate cannot tell one build from another."


def _rejected(standing: Standing) -> Iterator[str]:
    target, counts, sample = standing.target, standing.counts, standing.counts.rejecting
    if counts.catastrophic:
        yield f"{counted(counts.catastrophic, 'catastrophic failure')} seen: one rejects at once."
    by_uses, by_hours = standing.refuted(sample) if counts.uses_known else (False, False)
    sure = f"with {wording.percent(target.confidence)} confidence"
    if by_uses:
        yield (
            f"Reliability is below {Decimal(repr(target.reliability)):f}, {sure}:"
            f" {sample.failed_uses:,} of {counted(sample.uses, 'use')} failed."
        )
    if by_hours and target.mtbf_hours:
        yield (
            f"The MTBF is below {wording.target_time(target.mtbf_hours)}, {sure}:"
            f" {counted(sample.failures, 'incident')} in {_time(standing, sample.hours)}."
        )
    if len(builds := builds_of(standing.evidence)) > 1:
        yield f"The evidence mixes {len(builds)} builds, so some of them may be sound."


def _undecided(standing: Standing) -> Iterator[str]:
    if not standing.counts.uses_known:
        yield "A table of counts does not tell the uses, so it gives no verdict."
        return
    if not standing.evidence.model.written:
        yield (
            "Nothing can be certified without a model: wrong states go unnoticed, and nothing says"
            " which arcs and profile the claim is for. Judge the recording with `analyze --model`."
        )
    if standing.evidence.flaws:
        yield "Part of the evidence is damaged, altered or unusable, so there is no certificate."
    if len(builds := builds_of(standing.evidence)) > 1:
        yield f"The evidence mixes {len(builds)} builds, and a certificate is for one."
    if standing.other_benches_reject:
        yield "The runs with another oracle or model, or with no oracle, would reject on their own."
    if standing.off_profile:
        yield (
            "The steps that the harness did not draw do not follow the profile (G-test, p < 0.001),"
            " so they can neither certify nor reject."
        )
        if standing.rejects_as_used:
            yield "Under the usage that was seen, the device falls short of the target."
    if standing.past_limit and not standing.lacks_time:
        yield (
            f"Still undecided at {GIVE_UP_FACTOR} times the failure-free size, where a run with no"
            " limit gives up. Firmware close to the target may never be decided."
        )
    if not (standing.barred or standing.off_profile):
        yield from _shortfalls(standing)
    if standing.evidence.model.written and (missing := standing.never_passed):
        yield f"{counted(len(missing), 'arc')} not yet passed, such as {one_line(str(missing[0]))}."


def _shortfalls(standing: Standing) -> Iterator[str]:
    target, sample = standing.target, standing.counts.certifying
    by_uses, by_hours = standing.shown
    if target.reliability is not None and not by_uses:
        uses = sequential.accept_uses(sample.failed_uses, target.reliability, target.confidence)
        yield f"{_uses_seen(standing)}; the target needs {uses:,} if no more fail."
    if target.mtbf_hours is not None and not by_hours:
        hours = sequential.accept_hours(sample.failures, target.mtbf_hours, target.confidence)
        needs = f"the target needs {wording.duration(hours, round_up=True)} if nothing more fails"
        if standing.counts.hours_run:
            yield f"{_hours_seen(standing)}; {needs}."
        else:
            yield f"The evidence has no operating time; {needs}."


def _doubts(standing: Standing) -> Iterator[str]:
    target, counts = standing.target, standing.counts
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
        time = _time(standing, counts.unconfirmed_hours)
        yield f"Left out: {time} in which nothing shows that the application lived."
    for reason in LeftOut:
        if uses := counts.left_out[reason]:
            yield f"Left out: {left_out_words(reason, uses)}."


def _scope(standing: Standing) -> Iterator[str]:
    target, counts = standing.target, standing.counts
    if counts.lesser_failures:
        yield f"Not counted: {counted(counts.lesser_failures, 'failure')} below {target.severity}."
    if target.mtbf_hours is not None and counts.simulated_hours:
        yield "Simulated hours test the firmware's logic, not wear, heat or real-time load."


def _uses_seen(standing: Standing) -> str:
    sample = standing.counts.certifying
    return f"{counted(sample.uses, 'use')} counted, {sample.failed_uses:,} as failed"


def _hours_seen(standing: Standing) -> str:
    sample = standing.counts.certifying
    return f"{_time(standing, sample.hours)} counted, with {counted(sample.failures, 'incident')}"


def _time(standing: Standing, hours: float) -> str:
    counts = standing.counts
    clock = "simulated" if counts.simulated_hours == counts.hours_run else "mixed"
    return wording.duration(hours, clock if counts.simulated_hours else "real")
