"""The plan of a run of fixed size: fixing it, keeping to it on a resume, and sharing it out."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from holter.assess import wording
from holter.assess.plan_progress import plan_uses, share_uses
from holter.assess.verdict_counts import verdict_counts
from holter.core.errors import InputError
from holter.core.fixed_plan import FixedPlan
from holter.core.target import Target
from holter.core.text import counted
from holter.evidence.evidence import Evidence
from holter.live.folder import Folder
from holter.recording.settings import Settings


def plan_for(
    target: Target, allowed_failures: int | None, begun: Settings | None, boards: int, out: Path
) -> FixedPlan | None:
    """Return a new plan if one is asked for. A resumed run keeps its own, or its lack of one."""
    if begun is None:
        plan = None if allowed_failures is None else FixedPlan(target, allowed_failures)
        if plan and plan_uses(plan) < boards:
            raise InputError(
                f"the plan has only {counted(plan_uses(plan), 'use')}: use fewer boards"
            )
        return plan and replace(plan, boards=boards)
    plan = begun.plan
    if plan is None:
        if allowed_failures is not None:
            cause = "a plan holds only if it was fixed before the first use"
            raise InputError(f"it was begun without --allow-failures, and {cause}", out)
        return None
    unchanged = (Target(), replace(plan.target, reliability=None), plan.target)
    if target not in unchanged or allowed_failures not in (None, plan.allowed_failures):
        terms = f"--allow-failures {plan.allowed_failures}, for {wording.claim(plan.target)}"
        raise InputError(f"it was begun with {terms}, and a plan cannot be changed", out)
    return plan


def shares_of(plan: FixedPlan | None, folder: Folder) -> Mapping[str, FixedPlan]:
    """Return each board's share. Nothing that a run finds can move a use to another board."""
    if not folder.resumed:
        names = enumerate(folder.ports)
        return {name: replace(plan, share=number) for number, name in names} if plan else {}
    begun = {name: header.settings.plan for name, header in folder.resumed.items()}
    if len({each and each.whole for each in begun.values()}) > 1:
        raise InputError("its recordings were not all begun with the same plan", folder.path)
    shares = {name: each for name, each in begun.items() if each}
    if plan is None:
        return shares
    if sorted(each.share for each in shares.values()) != list(range(plan.boards)):
        # To run a share anew would give a board that had failed another chance.
        boards = counted(plan.boards, "board")
        cause = f"its plan is for {boards}, and can go on only with one recording of each"
        raise InputError(cause, folder.path)
    for name, port in folder.ports.items():
        if name not in shares:
            cure = "To go on with a board on another port, give --out that board's recording"
            raise InputError(f"{port} has no share in its plan. {cure}", folder.path)
    return shares


def share_is_drawn(share: FixedPlan, evidence: Evidence) -> bool:
    drawn = verdict_counts(evidence, share.target.severity).drawn_for_plans
    return drawn[share] >= share_uses(share)
