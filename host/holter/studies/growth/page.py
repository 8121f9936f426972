"""The page of a growth study, with its charts."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from holter.estimate.sequential import demonstration_lines
from holter.studies.growth import wording as words
from holter.studies.growth.data import FailureCounts, FailureData, FailureTimes, Floats
from holter.studies.growth.results import TITLES, ModelFit
from holter.studies.growth.study import GrowthStudy
from holter.studies.growth.trend import laplace_trend
from holter.views.html.charts import chart, count_ticks
from holter.views.html.page import AMBER, BLUE, GREEN, GREY, INK, RED, render

_WIDE, _HALF = (8.6, 3.2), (4.3, 2.7)
_COLOURS = dict(zip(TITLES, (BLUE, GREEN, AMBER, RED, GREY), strict=True))
_DASHES = dict(zip(TITLES, ("-", "-", "--", "-.", ":"), strict=True))
_POINTS, _STRETCHES = 300, 12
_MUSA = (2, 0.1, 0.1)  # the ratio, and the two risks


def growth_page(study: GrowthStudy) -> str:
    headline, tone, trend = words.trend(study)
    drawings = {"cumulative": _cumulative, "intensity": _intensity} if study.fits.failures else {}
    if study.fits.trend.laplace is not None:
        drawings["laplace"] = _laplace
    charts = {
        name: chart(name.title(), partial(draw, study), _WIDE if name == "cumulative" else _HALF)
        for name, draw in drawings.items()
    }
    name = f"{len(study.paths):,} recordings" if study.paths[1:] else study.paths[0].name
    return render(
        "growth/page.html",
        study=study,
        name=f"{name}, {study.sheet}" if study.sheet else name,
        headline=headline,
        tone=tone,
        trend=trend,
        cards=_cards(study),
        charts=charts,
        sections=[each.without_empty_columns() for each in words.sections(study)],
        demonstration=study.objective_mtbf and _demonstration(study, study.objective_mtbf),
    )


def _cards(study: GrowthStudy) -> list[tuple[str, str, str]]:
    fits, unit = study.fits, words.unit(study)
    cards = [("Failures", f"{fits.failures:,}", f"in {words.number(fits.end)} {unit}")]
    if fits.ranking_by_aic and fits.trend.direction == "growth":
        name = fits.ranking_by_aic[0]
        mtbf = fits.fits[name].present_mtbf
        span = f"{words.number(mtbf.lower)} to {words.number(mtbf.upper)} {unit}"
        cards.append(("Best fit", TITLES[name], "by AIC"))
        cards.append(("Its present MTBF", words.number(mtbf.value), span))
    return cards


def _time_axis(study: GrowthStudy, axes: Axes, label: str) -> None:
    axes.set(xlim=(0, study.fits.end), xlabel=words.unit(study).capitalize(), ylabel=label)
    for before, after in pairwise(study.log.stretches):
        if before.builds != after.builds:
            axes.axvline(after.start_hours, color=GREY, linestyle=":", linewidth=0.8)


def _curves(
    study: GrowthStudy, axes: Axes, height: Callable[[ModelFit, Floats], Floats], named: bool
) -> None:
    times = np.linspace(0, study.fits.end, _POINTS)[1:]
    for name, fit in study.fits.fits.items():
        label = TITLES[name] if named else None
        axes.plot(times, height(fit, times), _DASHES[name], color=_COLOURS[name], label=label)


def _observed(study: GrowthStudy) -> Floats:
    return np.array([(0, 0), *study.log.steps, (study.fits.end, study.fits.failures)]).T


def _cumulative(study: GrowthStudy, axes: Axes) -> None:
    axes.step(*_observed(study), where="post", color=INK, linewidth=1.1, label="Observed")
    _curves(study, axes, lambda fit, times: fit.mean(times), named=True)
    count_ticks(axes.yaxis)
    _time_axis(study, axes, "Failures so far")


def _intensity(study: GrowthStudy, axes: Axes) -> None:
    data = study.log.data
    if isinstance(data, FailureTimes):
        counts, edges = np.histogram(data.times, _STRETCHES, (0, data.end))
    else:
        parts = np.array_split(np.arange(len(data.ends)), min(_STRETCHES, len(data.ends)))
        counts = np.array([data.counts[part].sum() for part in parts])
        edges = np.array([0, *(data.ends[part[-1]] for part in parts)])
    rates = counts / np.diff(edges)
    axes.stairs(rates, edges, color=INK, linewidth=1.1)
    _curves(study, axes, lambda fit, times: fit.intensity(times), named=False)
    axes.set_ylim(0, 1.4 * rates.max())
    _time_axis(study, axes, "Failure intensity")


def _laplace(study: GrowthStudy, axes: Axes) -> None:
    data = study.log.data
    rows = data.failures if isinstance(data, FailureTimes) else len(data.ends)
    pasts = [*(_first(data, n) for n in np.unique(np.linspace(1, rows, _POINTS, dtype=int))), data]
    scores = np.array([laplace_trend(past).laplace for past in pasts], dtype=float)
    limit = NormalDist().inv_cdf((1 + study.fits.confidence) / 2)
    axes.axhspan(-limit, limit, color=GREY, alpha=0.12, linewidth=0)
    axes.plot([past.end for past in pasts], scores, color=BLUE)
    _time_axis(study, axes, "Laplace score")


def _first(data: FailureData, rows: int) -> FailureData:
    if isinstance(data, FailureTimes):
        return FailureTimes(data.times[:rows], data.times[rows - 1])
    return FailureCounts(data.ends[:rows], data.counts[:rows])


def _demonstration(study: GrowthStudy, mtbf: float) -> dict[str, object]:
    """The chart assumes no repair, so of recordings it takes the last build alone."""
    times, counts = _observed(study)
    start, earlier, stretches = 0.0, 0, study.log.stretches
    for index, (before, after) in enumerate(pairwise(stretches), 1):
        if before.builds != after.builds:
            start, earlier = after.start_hours, sum(each.failures for each in stretches[:index])
    path = np.maximum(times - start, 0)[earlier:] / mtbf, counts[earlier:] - earlier
    path[0][0] = 0
    reject, accept = demonstration_lines(int(path[1][-1]), *_MUSA)
    region = (
        "accept" if path[0][-1] >= accept else "reject" if path[0][-1] <= reject else "continue"
    )
    scope = "The last build's path" if start else "The path"
    return {
        "svg": chart("Musa's demonstration chart", partial(_musa, *path), _WIDE),
        "caption": f"{scope} ends in the region “{region}”; the test itself stops at the first"
        " line that it meets.",
    }


def _musa(multiples: Floats, counts: Floats, axes: Axes) -> None:
    heights = [0, max(6, int(1.15 * counts[-1]) + 1)]
    rejects, accepts = zip(*(demonstration_lines(n, *_MUSA) for n in heights), strict=True)
    right = 1.1 * max(multiples[-1], accepts[-1])
    axes.fill_betweenx(heights, -right, rejects, color=RED, alpha=0.15, label="Reject")
    axes.fill_betweenx(heights, accepts, right, color=GREEN, alpha=0.15, label="Accept")
    axes.step(multiples, counts, where="post", color=INK, label="Observed", clip_on=False)
    axes.set(xlim=(0, right), ylim=heights, ylabel="Failures")
    axes.set_xlabel("Time, in multiples of the objective MTBF")
    count_ticks(axes.yaxis)
