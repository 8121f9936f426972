"""The charts of a run: its figures over time, and its path between accepting and rejecting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from holter.assess.assessment import Assessment
from holter.assess.plan_progress import PlanProgress
from holter.assess.target_status import Result, rejecting_confidence
from holter.core.target import Target
from holter.estimate import sequential
from holter.views.history import Point
from holter.views.html.charts import chart, count_ticks, log_y
from holter.views.html.page import AMBER, BLUE, GREEN, GREY, INK, RED

_WIDE, _HALF = (8.6, 2.9), (4.3, 2.7)
_MARK_PLACES, _LINE_POINTS = 300, 30
_HOURS = {"simulated": "simulated hours", "mixed": "hours, real and simulated"}
_HEADROOM = 0.4  # in failures
_Accept = Callable[[int], float | None]  # what certifies with so many failures, if anything does


def trend_charts(assessment: Assessment, points: Sequence[Point]) -> dict[str, Markup]:
    """Return those of the three charts that have something to show, by name."""
    if len(points) < 2 or points[-1].uses is None:
        return {}
    charts = {"reliability": chart("Reliability", partial(_reliability, assessment, points), _WIDE)}
    if any(point.mtbf_lower_hours or point.mtbf_steps for point in points):
        charts["mtbf"] = chart("MTBF", partial(_mtbf, assessment, points), _HALF)
    if any(point.discriminant is not None for point in points):
        draw = partial(_discriminant, assessment, points)
        charts["discriminant"] = chart("Discriminant", draw, _HALF)
    return charts


def _reliability(assessment: Assessment, points: Sequence[Point], axes: Axes) -> None:
    """Plot the shortfall from 1 on a log scale, so that each nine gets the same room."""
    lines: dict[str, tuple[list[float | None], str]] = {
        "Lower bound": ([point.reliability_lower for point in points], BLUE),
        "Observed": ([point.reliability for point in points], INK),
        "Predicted": ([point.reliability_predicted for point in points], GREY),
    }
    for label, (values, colour) in lines.items():
        shortfalls = [None if value in (None, 1) else 1 - (value or 0) for value in values]
        _line(axes, points, shortfalls, label, colour)
    if assessment.target.reliability:
        _target(axes, 1 - assessment.target.reliability)
    log_y(axes)
    axes.set_ylim(1.15, min(0.08, axes.get_ylim()[0] / 1.5))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{1 - value:.12g}"))
    _finish(axes, assessment, "Reliability")


def _mtbf(assessment: Assessment, points: Sequence[Point], axes: Axes) -> None:
    unit = _HOURS.get(assessment.mtbf_hours.clock or "", "hours")
    if any(point.mtbf_lower_hours for point in points):
        _line(axes, points, [point.mtbf_lower_hours for point in points], "Lower bound", BLUE)
        _line(axes, points, [point.mtbf_hours for point in points], "Estimate", INK)
        if assessment.target.mtbf_hours:
            _target(axes, assessment.target.mtbf_hours)
    else:
        unit = "steps"
        _line(axes, points, [point.mtbf_steps for point in points], "Estimate", INK)
    log_y(axes)
    _finish(axes, assessment, f"MTBF, {unit}")


def _discriminant(assessment: Assessment, points: Sequence[Point], axes: Axes) -> None:
    _line(axes, points, [point.discriminant for point in points], "Discriminant", BLUE)
    axes.set_ylim(0, max(0.001, 1.1 * axes.get_ylim()[1]))
    _finish(axes, assessment, "Discriminant, bits")


def _line(
    axes: Axes, points: Sequence[Point], values: Sequence[float | None], label: str, colour: str
) -> None:
    if any(value is not None for value in values):
        heights = [math.nan if value is None else value for value in values]
        uses = [point.uses or 0 for point in points]
        axes.plot(uses, heights, "o-", markevery=[-1], markersize=4, color=colour, label=label)


def _target(axes: Axes, height: float) -> None:
    axes.axhline(height, color=GREEN, linestyle="--", linewidth=1.1, label="Target")


def _finish(axes: Axes, assessment: Assessment, label: str) -> None:
    """Mark the failures along the foot, and label the axes."""
    uses = assessment.evidence.history.uses
    stride = max(1, uses // _MARK_PLACES)
    places = {
        min(uses, failure.uses_before // stride * stride + 1)
        for failure in assessment.failure_details
        if failure.severity >= assessment.target.severity
    }
    if places:
        foot = axes.get_xaxis_transform()
        heights = [0.04] * len(places)
        axes.plot(sorted(places), heights, "|", color=RED, transform=foot, label="Failures")
    axes.set(xlabel="Uses", ylabel=label, xlim=(0, uses * 1.02))
    count_ticks(axes.xaxis)


def path_charts(assessment: Assessment, points: Sequence[Point]) -> list[Markup]:
    """Return a chart for each target."""
    target, verdict = assessment.target, assessment.verdict
    if not verdict or not verdict.counts.uses_known:
        return []
    sides = [
        [point.counts.certifying for point in points],
        [point.counts.rejecting for point in points],
    ]
    sure, sure_to_reject = target.confidence, rejecting_confidence(target)
    is_open = verdict.result is Result.UNDECIDED
    charts, plan = [], verdict.counts.plan
    if reliability := target.reliability:
        paths = [[(each.uses, each.failed_uses) for each in side] for side in sides]
        accept: _Accept = partial(sequential.accept_uses, reliability=reliability, confidence=sure)
        if plan:
            stages = (point.counts.plan for point in points)
            paths[0] = [(each.drawn_uses, each.failed_uses) for each in stages if each]
            accept = partial(_plan_accepts, plan, target)
        draw = partial(
            _path,
            paths,
            accept,
            lambda failed: sequential.reject_uses(failed, reliability, sure_to_reject),
            ("Uses counted", "Failed uses"),
            is_open,
        )
        charts.append(chart("Path against the reliability target", draw, _WIDE))
    if hours := target.mtbf_hours:
        unit = _HOURS.get(assessment.mtbf_hours.clock or "", "hours")
        draw = partial(
            _path,
            [[(each.hours, each.failures) for each in side] for side in sides],
            lambda failures: None if plan else sequential.accept_hours(failures, hours, sure),
            lambda failures: sequential.reject_hours(failures, hours, sure_to_reject),
            (f"Time counted, {unit}", "Incidents"),
            is_open,
        )
        charts.append(chart("Path against the MTBF target", draw, _WIDE))
    return charts


def _plan_accepts(plan: PlanProgress, target: Target, failed: int) -> int | None:
    return plan.uses if replace(plan, failed_uses=failed).can_certify(target) else None


def _path(
    paths: Sequence[Sequence[tuple[float, int]]],
    accept: _Accept,
    reject: Callable[[int], float | None],
    labels: tuple[str, str],
    is_open: bool,
    axes: Axes,
) -> None:
    certifying, rejecting = paths
    run, failures = certifying[-1]
    top = max(4, math.ceil(1.25 * failures) + 1)
    counts = sorted({0, 1, 2, *map(round, np.linspace(0, top, _LINE_POINTS))})
    goal = accept(max(1, failures * is_open)) or accept(0) or 1
    right = 1.1 * max(run, rejecting[-1][0], goal)
    # The regions reach a little below no failures, where the path of a sound device lies.
    heights = [-0.06 * top, *counts]
    rejects = [reject(count) or 0 for count in (0, *counts)]
    _accept_region(axes, accept, counts, heights[0], right)
    axes.fill_betweenx(heights, 0, rejects, color=RED, alpha=0.1, linewidth=0)
    axes.plot(rejects[1:], counts, color=RED, linewidth=1.1, label="Reject line")
    drawn = [(certifying, "This run", INK)]
    if rejecting != certifying:
        drawn = [(rejecting, "Towards rejecting", AMBER), (certifying, "Towards certifying", INK)]
    for path, label, colour in drawn:
        along, up = zip((0, 0), *path, strict=True)
        axes.step(along, up, "o-", where="post", markevery=[-1], color=colour, label=label)
    if 0 < run < right / 10:  # or a short run would vanish in the corner
        axes.set_xscale("symlog", linthresh=10 ** math.floor(math.log10(run / 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.12g}"))
    count_ticks(axes.yaxis)
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(0, right), ylim=(heights[0], top))


def _accept_region(
    axes: Axes, accept: _Accept, counts: Sequence[int], foot: float, right: float
) -> None:
    if (least := accept(0)) is None:
        return
    if accept(counts[-1]) is None:  # a plan's region is a box, up to its last allowed failure
        roof = sequential.first_count(lambda count: accept(count) is None, 0) - 1 + _HEADROOM
        along, up = [least, least, right], [foot, roof, roof]
    else:
        along, up = [least, *(accept(count) or 0 for count in counts)], [foot, *counts]
    axes.fill_betweenx(up, along, max(right, *along), color=GREEN, alpha=0.12, linewidth=0)
    axes.plot(along, up, color=GREEN, linewidth=1.1, label="Accept line")
