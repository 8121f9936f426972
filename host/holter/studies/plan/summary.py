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
            "Time": _time(size.hours),
            "Fixed-size time": _time(size.fixed_size_hours),
        }
        for size in plan.sizes
    ]
    limits = [f"{plan.give_up_uses:,} uses" if plan.give_up_uses else "", _time(plan.give_up_hours)]
    notes = (
        *_pace(plan),
        "Every arc of the profile must also have passed.",
        f"A run with no limit gives up, undecided, after {' and '.join(filter(None, limits))}.",
        "Fixed-size figures are for comparison: they hold only for a test that is judged once.",
    )
    title = Text(f"To certify {wording.claim(plan.target)}", "bold")
    return Group(title, Text(), columns(rows), Text(), *map(Text, notes))


def _pace(plan: Sizing) -> list[str]:
    if plan.use_duration_s is None:
        return []
    return [
        f"A use spends {wording.duration(plan.use_duration_s / 3600)} on average in waits and"
        " timers. The bench's own work comes on top, and several boards share the time."
    ]


def _time(hours: float | None) -> str | None:
    return None if hours is None else wording.duration(hours, round_up=True)
