"""What the figures and a certificate rest on, and what the evidence did not exercise."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from holter.assess.admission import Admission, LeftOut, builds_of, leading_wiring
from holter.assess.heap import HeapBasis, heap_basis
from holter.assess.plan_progress import PlanProgress
from holter.assess.verdict_counts import VerdictCounts, verdict_counts
from holter.core.target import Target
from holter.estimate.mtbf_hours import MS_PER_HOUR, mtbf_hours
from holter.evidence.evidence import Evidence
from holter.model.digests import model_digest
from holter.model.folding import written_arcs, written_details


@dataclass(frozen=True)
class PlanBasis:
    """Its fields are the keys of `basis.plan` in JSON."""

    uses: int
    allowed_failures: int
    reliability: float | None
    confidence: float
    severity: str
    boards: int
    drawn_uses: int
    failed_uses: int


@dataclass(frozen=True)
class Basis:
    """Its fields are the keys of `basis` in JSON. One that the evidence does not tell is None."""

    builds: tuple[str, ...]  # empty if none is named
    model: str | None
    model_hash: str | None
    profile: str
    oracle: str | None
    arcs: int
    arcs_checking_responses: int
    excused: tuple[str, ...]
    clock: Literal["real", "simulated", "mixed"] | None
    mean_use_s: float | None
    longest_run_hours: float | None  # between two resets
    longest_run_uses: int | None
    longest_quiet_s: float | None  # with no transition
    unconfirmed_hours: float  # that do not count towards certifying
    left_out: dict[LeftOut, int]  # uses
    heap: HeapBasis
    rest_s: float | None  # None if the device was not left alone in its states
    states_held_at_rest: int
    wiring: str | None  # its hash
    rules: str | None  # their hash
    no_agent: bool
    measured_responses: tuple[str, ...]  # of those that the model expects
    reported_responses: tuple[str, ...]  # the others, for which the firmware's word is taken
    from_text: bool  # some of it is a log, in which a loss cannot be seen
    hours_only: bool  # it is of logs with no model and no steps, so tells nothing of uses
    verdict_rule: Literal["sequential", "fixed_plan"] | None  # None with no target
    plan: PlanBasis | None

    def to_dict(self) -> dict[str, Any]:
        left_out = [{"reason": str(reason), "uses": uses} for reason, uses in self.left_out.items()]
        lists = {"builds": list(self.builds), "excused": list(self.excused), "left_out": left_out}
        lists["measured_responses"] = list(self.measured_responses)
        lists["reported_responses"] = list(self.reported_responses)
        return asdict(self) | lists


def basis_of(evidence: Evidence, counts: VerdictCounts | None, target: Target) -> Basis:
    """Return the basis. `counts` are the verdict's, if there is one."""
    counts = counts or verdict_counts(evidence, target.severity)
    model, spans = evidence.model, evidence.spans
    clock = mtbf_hours(evidence.total(), target.confidence).clock
    left_out = counts.left_out.copy()
    left_out[LeftOut.COPY] = evidence.copied_uses
    saw_boots = bool(spans.longest_boot_ms or spans.longest_boot_uses)
    timed_uses = spans.finished_uses if clock else 0
    checking = sum(bool(details.expect) for details in written_details(model))
    wiring = leading_wiring(evidence)
    expected = {each.response for details in written_details(model) for each in details.expect}
    expected = expected if evidence.saw_responses else set()
    return Basis(
        builds=builds_of(evidence),
        model=model.name if model.written else None,
        model_hash=model_digest(model) if model.written else None,
        profile=evidence.profile,
        oracle=Admission(evidence).oracle or None,
        arcs=len(written_arcs(model)),
        arcs_checking_responses=checking if evidence.saw_responses else 0,
        excused=model.excused,
        clock=clock,
        mean_use_s=spans.finished_uses_ms / timed_uses / 1000 if timed_uses else None,
        longest_run_hours=spans.longest_boot_ms / MS_PER_HOUR if saw_boots else None,
        longest_run_uses=spans.longest_boot_uses if saw_boots else None,
        longest_quiet_s=spans.longest_quiet_ms / 1000 if clock else None,
        unconfirmed_hours=counts.unconfirmed_hours,
        left_out={reason: left_out[reason] for reason in LeftOut if left_out[reason]},
        heap=heap_basis(evidence),
        rest_s=evidence.rests.length_ms / 1000 or None,
        states_held_at_rest=len(+evidence.rests.held),
        wiring=wiring.digest or None,
        rules=wiring.rules or next(reversed(evidence.rule_counts), None),
        no_agent=wiring.no_agent,
        measured_responses=tuple(sorted(expected.intersection(wiring.measured))),
        reported_responses=tuple(sorted(expected.difference(wiring.measured))),
        from_text=evidence.from_text,
        hours_only=evidence.from_text and not (model.written or evidence.total().step_count),
        verdict_rule=("fixed_plan" if counts.plan else "sequential") if target.asks else None,
        plan=_plan_basis(counts.plan) if counts.plan else None,
    )


def _plan_basis(progress: PlanProgress) -> PlanBasis:
    plan, target = progress.plan, progress.plan.target
    return PlanBasis(
        uses=progress.uses,
        allowed_failures=plan.allowed_failures,
        reliability=target.reliability,
        confidence=target.confidence,
        severity=str(target.severity),
        boards=plan.boards,
        drawn_uses=progress.drawn_uses,
        failed_uses=progress.failed_uses,
    )
