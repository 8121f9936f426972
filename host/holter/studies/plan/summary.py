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
            "Fixed-size uses": whole(size.fixed_size_uses),
            "Time": _time(size.hours),
            "Fixed-size time": _time(size.fixed_size_hours),
        }
        for size in plan.sizes
    ]
    limits = [f"{plan.give_up_uses:,} uses" if plan.give_up_uses else "", _time(plan.give_up_hours)]
    notes = (
        "Every arc of the profile must also have passed.",
        f"A run with no limit gives up, undecided, after {' and '.join(filter(None, limits))}.",
        "Fixed-size figures are for comparison: they hold only for a test that is judged once.",
    )
    title = Text(f"To certify {wording.claim(plan.target)}", "bold")
    return Group(title, Text(), columns(rows), Text(), *map(Text, notes))


def _time(hours: float | None) -> str | None:
    return None if hours is None else wording.duration(hours, round_up=True)
