"""Reliability growth in words and rows, shared by the terminal and the page."""

import math
from collections.abc import Callable

from holter.assess import wording
from holter.core.text import counted
from holter.studies.growth.results import TITLES, Estimate, ModelFit, NoFit
from holter.studies.growth.study import GrowthStudy
from holter.views.sections import Row, Section

_CLOCKS = {"simulated": "simulated ", "mixed": "real and simulated ", "calendar": "calendar "}
_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "y": "years"}
_TRENDS = {  # a headline, the verdict whose colour it takes, and what it means
    "growth": ("Reliability is growing", "certified", "Failures have become rarer"),
    "decay": ("Reliability is falling", "rejected", "Failures have become more frequent"),
    "none": ("No clear trend", "undecided", "A constant failure rate could give these data"),
    "unknown": ("No trend can be tested", "undecided", "There are too few failures or intervals."),
}


def number(value: float) -> str:
    if math.isinf(value):
        return "no limit"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def unit(study: GrowthStudy) -> str:
    name = study.log.unit or "time units"
    return _CLOCKS.get(study.log.clock or "", "") + _UNITS.get(name, name)


def totals(study: GrowthStudy) -> str:
    return f"{counted(study.fits.failures, 'failure')} in {number(study.fits.end)} {unit(study)}."


def trend(study: GrowthStudy) -> tuple[str, str, str]:
    found = study.fits.trend
    headline, tone, text = _TRENDS[found.direction]
    if found.laplace is not None:
        sure = wording.percent(study.fits.confidence)
        text += f" (Laplace test {found.laplace:.2f}, judged at {sure} confidence)."
    if found.direction != "growth" and study.fits.fits:
        text += " Growth is not shown, so do not rely on the models below."
    return headline, tone, text


def ranged(estimate: Estimate | None, show: Callable[[float], str] = number) -> str | None:
    if estimate is None:
        return None
    return f"{show(estimate.value)} ({show(estimate.lower)} to {show(estimate.upper)})"


def sections(study: GrowthStudy) -> list[Section]:
    found = [_models(study)]
    if study.fits.fits:
        found += [_ranking(study), _present(study)]
        if study.fits.mission or study.objective_mtbf:
            found.append(_ahead(study))
    return [*found, _recordings(study)] if study.log.stretches else found


def _by_model(study: GrowthStudy, cells: Callable[[str, ModelFit], Row]) -> list[Row]:
    fits = study.fits.fits
    return [{"Model": TITLES[n], **cells(n, fits[n])} for n in study.fits.ranking_by_aic]


def _models(study: GrowthStudy) -> Section:
    rows: list[Row] = [
        {"Model": TITLES[name], "Parameter": key, "Estimate": ranged(value)}
        for name in study.fits.ranking_by_aic
        for key, value in study.fits.fits[name].parameters.items()
    ]
    sure = wording.percent(study.fits.confidence)
    notes = [f"In brackets: {sure} profile-likelihood intervals."] if rows else []
    notes += [
        f"{TITLES[name]} has no fit: {fit.no_fit}."
        for name, fit in study.fits.models.items()
        if isinstance(fit, NoFit)
    ]
    return Section("Models", rows, notes)


def _ranking(study: GrowthStudy) -> Section:
    fits = study.fits
    places = {name: str(place) for place, name in enumerate(fits.ranking_by_prediction, 1)}
    rows = _by_model(
        study,
        lambda name, fit: {
            "Log-likelihood": f"{fit.log_likelihood:,.2f}",
            "AIC": f"{fit.aic:,.2f}",
            "Rank by AIC": str(fits.ranking_by_aic.index(name) + 1),
            "Rank by prediction": places.get(name),
        },
    )
    made = f"Each model made {counted(fits.predictions, 'prediction')}, from earlier data alone."
    notes = [made if places else "There are too few data to rank by prediction."]
    return Section("Ranking", rows, ["AICs within 2 of each other are a tie.", *notes])


def _present(study: GrowthStudy) -> Section:
    rows = _by_model(
        study,
        lambda _, fit: {
            "MTBF": ranged(fit.present_mtbf),
            "Failure intensity": number(fit.present_intensity.value),
            "Faults left": ranged(fit.faults_left) or "no limit",
        },
    )
    return Section(f"At present, in {unit(study)}", rows, [])


def _ahead(study: GrowthStudy) -> Section:
    mission, mtbf = study.fits.mission, study.objective_mtbf
    rows = _by_model(
        study,
        lambda _, fit: {
            "Mission reliability": ranged(fit.mission_reliability, wording.chance),
            "Further test time": number(way.further_time) if (way := fit.to_objective) else None,
            "Further failures": number(way.further_failures) if way else None,
        },
    )
    notes = [f"The mission lasts {number(mission)} {unit(study)}."] if mission else []
    if mtbf:
        notes.append(f"The objective is an MTBF of {number(mtbf)} {unit(study)}, with repairs.")
    return Section("Predictions", rows, notes)


def _recordings(study: GrowthStudy) -> Section:
    rows: list[Row] = [
        {
            "Recording": wording.one_line(part.path),
            "Build": wording.one_line(", ".join(part.builds)) or "not named",
            unit(study).capitalize(): number(part.hours),
            "Failures": f"{part.failures:,}",
        }
        for part in study.log.stretches
    ]
    return Section("Recordings, in order", rows, [])
