"""The page of a system, with its curves."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from holter.assess.wording import percent
from holter.studies.redundancy import wording as words
from holter.studies.redundancy.study import SystemStudy
from holter.views.html.charts import chart
from holter.views.html.page import AMBER, BLUE, render

_CURVES = {
    "reliability": "Reliability, R(t)",
    "availability": "Availability, A(t)",
    "unreliability": "Chance of a failure, 1 − R(t)",
    "unavailability": "Chance of being down, 1 − A(t)",
}
_LEAST_DRAWN = 1e-30


def system_page(study: SystemStudy) -> str:
    estimates = words.headline(study.figures, bound=False)
    bounds = words.headline(study.lower, bound=True) if study.lower else {}
    worst = f"at worst, with {percent(study.confidence)} confidence"
    cards = [
        (label, bounds[label], worst) if bounds.get(label) else (label, value or "–", "")
        for label, value in estimates.items()
    ]
    charts = [
        chart(title, partial(_draw, study, key), (4.3, 2.7))
        for key, title in _CURVES.items()
        if any(getattr(moment, key) for moment in (study.lower or study.figures).curve)
    ]
    return render(
        "redundancy/page.html",
        study=study,
        problems=[words.DAMAGED] if study.damaged else [],
        cards=cards,
        charts=charts,
        sections=[section.without_empty_columns() for section in words.sections(study)],
    )


def _draw(study: SystemStudy, key: str, axes: Axes) -> None:
    small = key.startswith("un")  # these span many powers of ten
    lines = (study.figures, BLUE, "-", "Estimate"), (study.lower, AMBER, "--", "At worst")
    for figures, colour, dashes, label in lines:
        points = [(m.time, getattr(m, key)) for m in (figures.curve if figures else ())]
        points = [(t, p) for t, p in points if p is not None and (p > _LEAST_DRAWN or not small)]
        if points:
            hours, chances = zip(*points, strict=True)
            axes.plot(hours, chances, dashes, color=colour, label=label if study.lower else None)
    axes.set(xscale="log", yscale="log" if small else "linear", xlabel="Hours", ylabel=_CURVES[key])
    if small and axes.get_ylim()[1] < 10 * axes.get_ylim()[0]:  # or it might have no tick
        axes.set_ylim(bottom=axes.get_ylim()[1] / 10)
    axes.minorticks_off()
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.14g}"))
