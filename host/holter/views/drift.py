"""Field use against the profile: as plain data, and in words that terminal and page share."""

from collections.abc import Iterator
from typing import NamedTuple

from holter.assess.wording import chance, chance_between, one_line, percent
from holter.core.text import counted
from holter.estimate.drift import Departure, Drift, Prediction, WeakArc

_ROWS_SHOWN = 10


class Finding(NamedTuple):
    """A sentence on how usage differs from what was expected, with the table behind it."""

    sentence: str
    rows: list[dict[str, str]]  # by heading


def findings(drift: Drift, profile: str, confidence: float) -> Iterator[Finding]:
    steps = f"Field use ({counted(drift.field_steps, 'step')})"
    name = f"profile {one_line(profile)}"
    if departures := drift.departures:
        yield Finding(
            f"{steps} departs from {name} by more than chance on {len(departures):,} of"
            f" {counted(drift.arcs_tested, 'arc')}{_cut(len(departures))}. Shares are of the steps"
            " from the arc's state.",
            [_departure_row(each) for each in departures[:_ROWS_SHOWN]],
        )
    else:
        yield Finding(f"{steps} differs from {name} on no one arc by more than chance.", [])
    if drift.under_profile and drift.under_field:
        both = {name: drift.under_profile, "the field's profile": drift.under_field}
        yield Finding(
            "The reliability that the bench's steps alone predict:",
            [_prediction_row(under, each, confidence) for under, each in both.items()],
        )
    if weak := drift.weak_arcs:
        yield Finding(
            f"Used in the field, but failed or little tested on the bench{_cut(len(weak))}:",
            [_weak_row(each) for each in weak[:_ROWS_SHOWN]],
        )


def _cut(count: int) -> str:
    return f" (the first {_ROWS_SHOWN}; --json lists all {count:,})" if count > _ROWS_SHOWN else ""


def _share(value: float) -> str:
    return f"{100 * value:.3g}%" if value < 0.99 else f"{100 * value:.6g}%"


def _departure_row(each: Departure) -> dict[str, str]:
    return {
        "Arc": one_line(str(each.arc)),
        "Expected": _share(each.expected),
        "Seen": _share(each.seen),
        "Steps": f"{each.steps:,.0f} of {each.state_steps:,.0f}",
    }


def _prediction_row(under: str, each: Prediction, confidence: float) -> dict[str, str]:
    spread = chance_between(each.interval)
    return {
        "Under": under,
        "Predicted": chance(each.mean),
        f"{percent(confidence)} interval": spread,
    }


def _weak_row(each: WeakArc) -> dict[str, str]:
    return {
        "Arc": one_line(str(each.arc)),
        "Field steps": f"{each.field_steps:,.0f}",
        "Bench passed": f"{each.bench_passed:,.0f}",
        "Bench failed": f"{round(each.bench_failed, 2):,.10g}",
        "Of predicted failures": _share(each.unreliability_share),
    }
