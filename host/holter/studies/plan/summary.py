"""A plan for the terminal."""

from rich.console import Group
from rich.text import Text

from holter.assess import wording
from holter.studies.plan.study import Sizing
from holter.views.columns import columns, whole


def plan_summary(plan: Sizing) -> Group:
    rows = [
        {
            "Failures": whole(size.failures),
            "Uses": whole(size.uses),
            "Steps, about": whole(size.steps),
            "Bench time": _time(size.bench_hours) if size.uses else None,
            "Fixed-size uses": whole(size.fixed_size_uses),
            "Fixed-size bench time": _time(size.fixed_size_bench_hours) if size.uses else None,
            "Time": _time(size.hours),
            "Fixed-size time": _time(size.fixed_size_hours),
        }
        for size in plan.sizes
    ]
    limits = [f"{plan.give_up_uses:,} uses" if plan.give_up_uses else "", _time(plan.give_up_hours)]
    notes = (
        *_ways(plan),
        *_pace(plan),
        "Every arc of the profile must also have passed.",
        f"A sequential run with no limit gives up after {' and '.join(filter(None, limits))}.",
    )
    title = Text(f"To certify {wording.claim(plan.target)}", "bold")
    return Group(title, *map(Text, _chosen(plan)), Text(), columns(rows), Text(), *map(Text, notes))


def _chosen(plan: Sizing) -> list[str]:
    if plan.allowed_failures is None:
        return []
    size = plan.sizes[plan.allowed_failures]
    steps = f" (about {size.fixed_size_steps:,} steps)" if size.fixed_size_steps else ""
    return [
        f"With --allow-failures {size.failures}: {size.fixed_size_uses:,} uses{steps}. Without it:"
        f" {size.uses:,} if {size.failures or 'none'} should fail."
    ]


def _ways(plan: Sizing) -> list[str]:
    if plan.target.mtbf_hours is not None:
        return ["Fixed-size figures are for comparison: a run for an MTBF is always sequential."]
    return [
        "Uses: a sequential run, which is the default. Each failure makes it longer.",
        "Fixed-size uses: a run with --allow-failures. One failure more ends it, uncertified.",
    ]


def _pace(plan: Sizing) -> list[str]:
    if plan.use_duration_s is None:
        return []
    return [
        f"A use spends {wording.duration(plan.use_duration_s / 3600)} on average in waits and"
        " timers. The bench's own work comes on top, and several boards share the time."
    ]


def _time(hours: float | None) -> str | None:
    return None if hours is None else wording.duration(hours, round_up=True)
