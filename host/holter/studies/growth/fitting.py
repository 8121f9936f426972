"""Fit every growth model to one set of failure data."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from holter.core.errors import InputError
from holter.studies.growth.curves import CURVES, FLAT, Curve, JelinskiMoranda, Values
from holter.studies.growth.data import FailureData, Floats
from holter.studies.growth.musa import exponential_decay, require_positive
from holter.studies.growth.optimum import Optimum, maximise
from holter.studies.growth.prequential import prequential_scores
from holter.studies.growth.region import likelihood_region, open_shape
from holter.studies.growth.results import Estimate, GrowthFits, ModelFit, NoFit, ToObjective
from holter.studies.growth.trend import laplace_trend

_NO_GROWTH = "the data show no growth of this form: the likelihood is greatest "
_LIMITS = {
    "delayed_s_shaped": "for an intensity that rises for ever",
    "weibull": "for a power law, with no limit to the faults",
}


def fit_growth(
    data: FailureData,
    *,
    confidence: float = 0.95,
    mission: float | None = None,
    objective_intensity: float | None = None,
    predictive: bool = True,
) -> GrowthFits:
    """Return the trend, each model's fit or the reason for none, and the rankings."""
    if not 0 < confidence < 1:
        raise InputError(f"the confidence must be between 0 and 1, not {confidence}")
    require_positive(mission=mission, objective_intensity=objective_intensity)
    with np.errstate(all="ignore"):  # infinities stand for limits throughout
        models = {
            name: _fit(name, data, confidence, mission, objective_intensity) for name in CURVES
        }
        fits = {name: fit for name, fit in models.items() if isinstance(fit, ModelFit)}
        scores, predictions = prequential_scores(data, list(fits) if predictive else [])
    for name, score in scores.items():
        models[name] = replace(fits[name], prequential_log_likelihood=score)
    return GrowthFits(
        failures=data.failures,
        end=float(data.end),
        confidence=confidence,
        mission=mission,
        objective_intensity=objective_intensity,
        trend=laplace_trend(data, confidence),
        models=models,
        ranking_by_aic=tuple(sorted(fits, key=lambda name: fits[name].aic)),
        ranking_by_prediction=tuple(sorted(scores, key=lambda name: -scores[name])),
        predictions=predictions,
    )


def _fit(
    name: str, data: FailureData, confidence: float, mission: float | None, objective: float | None
) -> ModelFit | NoFit:
    best = maximise(name, data)
    if isinstance(best, NoFit):
        return best
    if best.z == FLAT:
        if name == "weibull":  # a power law may well be falling
            return NoFit(f"no finite estimate: the likelihood is greatest {_LIMITS[name]}")
        return NoFit(_NO_GROWTH + _LIMITS.get(name, "for a constant intensity"))
    figures = _estimates(best, confidence, mission)
    rate = figures["intensity"]
    mtbf = 1 / np.array([rate.value, rate.upper, rate.lower])
    return ModelFit(
        parameters={key: figures[key] for key in best.curve.parameters(data.failures, best.z)},
        log_likelihood=best.log_likelihood,
        aic=2 * best.curve.parameter_count - 2 * best.log_likelihood,
        total_faults=figures.get("a") or figures.get("nu0") or figures.get("N"),
        faults_left=figures.get("left"),
        present_intensity=rate,
        present_mtbf=Estimate(*mtbf.tolist()),
        mission_reliability=figures.get("reliability"),
        to_objective=None if objective is None else _to_objective(best, objective),
        mean=_over_time(best.curve.mean, best),
        intensity=_over_time(best.curve.intensity, best),
    )


def _figures(curve: Curve, size: Values, z: Values, mission: float | None) -> dict[str, Values]:
    figures = curve.parameters(size, z)
    figures["intensity"] = np.exp(curve.log_intensity_after(size, z, 0))
    if (left := curve.faults_left(size, z)) is not None:
        figures["left"] = left
    if mission is not None:
        figures["reliability"] = np.exp(-curve.hazard(size, z, mission))
    return figures


def _estimates(best: Optimum, confidence: float, mission: float | None) -> dict[str, Estimate]:
    region = likelihood_region(best, confidence)
    rim = [_figures(each.curve, each.size, each.z, mission) for each in region]
    estimates = {}
    for name, value in _figures(best.curve, best.curve.n, best.z, mission).items():
        # NaN is 0/0 at an open end: the figure has a finite limit, which FLAT supplies.
        values = np.concatenate([[value], *(each[name] for each in rim)])
        ends = float(np.nanmin(values)), float(np.nanmax(values))
        estimates[name] = Estimate(float(value), *ends)
    if "shape" in estimates:
        estimates["shape"] = open_shape(estimates["shape"])
    return estimates


def _to_objective(best: Optimum, objective: float) -> ToObjective:
    """Return the test time after which the intensity stays at or below the objective."""
    curve, z, n = best.curve, best.z, best.curve.n
    if isinstance(curve, JelinskiMoranda):
        present = float(np.exp(curve.log_intensity_after(n, z, 0)))
        return exponential_decay(present, float(curve.faults_left(n, z)), objective)

    def excess(further: float) -> float:
        log_intensity = curve.log_intensity_after(n, z, further * curve.end)
        return float(np.arctan(log_intensity - log(objective)))

    low = max(curve.peak(z) - 1, 0)
    if excess(low) <= 0:
        return ToObjective(0.0, 0.0)
    high = low + 1
    while excess(high) > 0:
        low, high = high, 2 * high
    if high * curve.end == inf:
        return ToObjective(inf, inf)
    wait = float(brentq(excess, low, high) * curve.end)
    return ToObjective(wait, float(curve.hazard(n, z, wait)))


def _over_time(formula: Callable[..., Values], best: Optimum) -> Callable[[ArrayLike], Floats]:
    def at(t: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(formula(best.curve.n, best.z, np.asarray(t, dtype=float)))

    return at
