"""How far a test of fixed size has come.

- Evidence that holds any run under a plan is certified by that plan or not at all. Were the
  sequential rule open to it as well, weak firmware would have two chances.
- Only the uses drawn for the plan fill it, and each board fills only its own share.
- Every failed or doubtful use in the evidence counts against it, wherever it comes from.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from holter.core.fixed_plan import FixedPlan
from holter.core.target import Target
from holter.estimate import bounds
from holter.evidence.evidence import Evidence

_uses_needed = lru_cache(maxsize=32)(bounds.uses_needed)  # it is asked after every use


def plan_uses(plan: FixedPlan) -> int:
    """Return how many uses the plan draws, on all its boards together."""
    reliability, confidence = plan.target.reliability, plan.target.confidence
    assert reliability is not None
    return _uses_needed(plan.allowed_failures, reliability, confidence)


def share_uses(plan: FixedPlan) -> int:
    """Return how many of them one board draws."""
    each, rest = divmod(plan_uses(plan), plan.boards)
    return each + (plan.share < rest)


@dataclass(frozen=True)
class PlanProgress:
    """The plan that some evidence holds or, of several, the one that has come furthest."""

    plan: FixedPlan
    uses: int  # that it needs
    drawn_uses: int  # of those, failed ones included
    failed_uses: int  # in all the evidence
    idle_boards: int  # of which the evidence holds no drawn use
    has_rival: bool  # the evidence holds a plan with another target or allowance too

    @property
    def is_drawn(self) -> bool:
        return self.drawn_uses >= self.uses

    @property
    def has_failed(self) -> bool:
        return self.failed_uses > self.plan.allowed_failures

    def can_certify(self, target: Target) -> bool:
        return target == self.plan.target and not (self.has_failed or self.has_rival)

    def reliability_lower(self, confidence: float) -> float:
        """Return the Clopper-Pearson bound, as if all that may fail had, until the last use is in.

        So it holds whenever the run stops, and reaches the target only if the plan is met.
        """
        failed = max(self.failed_uses, 0 if self.is_drawn else self.plan.allowed_failures)
        return bounds.reliability_lower(max(0, self.drawn_uses - failed), failed, confidence)


def plan_progress(drawn: Mapping[FixedPlan, int], failed_uses: int) -> PlanProgress | None:
    """`drawn` has the uses that count of each share in the evidence. Return None with no plan."""
    if not drawn:
        return None
    filled: Counter[FixedPlan] = Counter()
    for share, uses in drawn.items():
        filled[share.whole] += min(uses, share_uses(share))
    ((plan, drawn_uses),) = filled.most_common(1)
    at_work = sum(bool(uses) for share, uses in drawn.items() if share.whole == plan)
    terms = {(each.target, each.allowed_failures) for each in filled}
    return PlanProgress(
        plan, plan_uses(plan), drawn_uses, failed_uses, plan.boards - at_work, len(terms) > 1
    )


def planned_target(evidence: Evidence) -> Target | None:
    """Return the target, if all the evidence was gathered under plans for the same one."""
    targets = {group.plan.target if group.plan else None for group in evidence.tallies}
    return targets.pop() if len(targets) == 1 else None
