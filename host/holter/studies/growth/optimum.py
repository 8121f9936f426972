"""Find the greatest likelihood of one model, or the reason why it has none."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, log

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from holter.studies.growth.curves import CURVES, FLAT, Curve, JelinskiMoranda, Weibull
from holter.studies.growth.data import FailureCounts, FailureData, FailureTimes, Floats
from holter.studies.growth.results import NoFit

ROUNDING_PER_FAILURE = 1e-12  # a smaller gain in log-likelihood is noise
LOG_SHAPES = np.array([-12, -8, -5, -3, -2, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 5, 8, 12, 17, 23.0])
OUT_OF_RANGE = NoFit("the failures are so bunched that the estimate is too large to compute")
_UNIT_GRID = np.linspace(0, 1, 49)
_ZOOM_GRID = np.linspace(0, 1, 13)


@dataclass(frozen=True)
class Optimum:
    """The point at which a growth curve fits the failures best."""

    curve: Curve
    z: float  # FLAT if the likelihood is greatest in the limit of no growth
    score: float

    @property
    def log_likelihood(self) -> float:
        n = self.curve.n
        return n * log(n) - n + self.score + self.curve.constant


def maximise(model: str, data: FailureData) -> Optimum | NoFit:
    """Return the point estimate of a model."""
    if reason := _degenerate(model, data):
        return NoFit(reason)
    if model == "jelinski_moranda":
        return _best_jelinski_moranda(JelinskiMoranda(data))
    with np.errstate(all="ignore"):
        best = _best_weibull(data) if model == "weibull" else best_bend(CURVES[model](data))
    if isinstance(best, NoFit):
        return best
    return OUT_OF_RANGE if best.z > best.curve.steepest() - 1e-3 else best


def best_bend(curve: Curve) -> Optimum:
    """Scan the whole range, since Musa-Okumoto can have several peaks, and climb each one."""
    low, high = np.arcsinh([-16, curve.steepest()])
    grid = np.append(FLAT, np.sinh(low + (high - low) * _UNIT_GRID))
    scores = curve.score(grid)
    best = Optimum(curve, FLAT, float(scores[0]))
    noise = ROUNDING_PER_FAILURE * (curve.n + abs(scores.max()))
    before, after = np.append(-np.inf, scores[:-1]), np.append(scores[1:], -np.inf)
    peaks = (scores >= np.maximum(before, after)) & (scores > np.minimum(before, after) + noise)
    for at in sorted({int(scores.argmax()), *np.flatnonzero(peaks)} - {0}):
        z, score = _climb(curve.score, grid[at - 1], grid[min(at + 1, len(grid) - 1)])
        if score > best.score + noise:
            best = Optimum(curve, z, score)
    return best


def _climb(score: Callable[[Floats], Floats], low: float, high: float) -> tuple[float, float]:
    """Narrow a bracket, then take the top of a parabola: comparison alone loses half the digits."""
    while True:
        grid = low + (high - low) * _ZOOM_GRID
        scores = score(grid)
        at, step = int(scores.argmax()), grid[1] - grid[0]
        if step < max(3e-5, 1e-13 * abs(high)):
            break
        low, high = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    z = grid[at]
    left, middle, right = score(z + np.array([-step, 0, step]))
    shift = (left - right) / (2 * (left - 2 * middle + right))
    z += step * shift if abs(shift) <= 1 else 0
    return float(z), float(score(np.array([z]))[0])


def _best_jelinski_moranda(curve: JelinskiMoranda) -> Optimum:
    """Solve for x = n/N: the slope of the score has the sign of Σ lead/(1 - x·found)."""
    found, mean = curve.found, curve.mean_time
    lead = 1 - mean - found

    def slope(x: float) -> float:
        return float(lead.dot(np.reciprocal(1 - x * found)))

    if slope(0) <= ROUNDING_PER_FAILURE * curve.n:
        return Optimum(curve, FLAT, 0.0)
    x = 1.0 if slope(1) >= 0 else brentq(slope, 0, 1, xtol=1e-15, rtol=1e-11)
    score = np.log1p(-x * found).sum() - curve.n * log(1 - x + x * mean)
    return Optimum(curve, log(x), float(score))


def weibull_at(data: FailureData, log_shape: float) -> Optimum:
    return best_bend(Weibull(data, exp(log_shape)))


def _best_weibull(data: FailureData) -> Optimum | NoFit:
    at = int(np.argmax([weibull_at(data, each).score for each in LOG_SHAPES]))
    if at in (0, len(LOG_SHAPES) - 1):
        return OUT_OF_RANGE
    found = minimize_scalar(
        lambda log_shape: -weibull_at(data, log_shape).score,
        bounds=(LOG_SHAPES[at - 1], LOG_SHAPES[at + 1]),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return weibull_at(data, found.x)


def _degenerate(model: str, data: FailureData) -> str | None:
    if not data.failures:
        return "there are no failures to fit"
    if isinstance(data, FailureTimes):
        return _degenerate_times(model, data.times)
    return _degenerate_counts(model, data)


def _degenerate_times(model: str, times: Floats) -> str | None:
    if times[-1] == 0:
        return "every failure is at time 0, so the likelihood has no maximum"
    if times[0] == 0 and model == "delayed_s_shaped":
        return "a failure at time 0 is impossible in this model, whose intensity starts at 0"
    if times[0] == 0 and model in ("musa_okumoto", "weibull"):
        return "with a failure at time 0, this model's likelihood has no maximum"
    if times[0] == times[-1] and model == "weibull":
        return "this model needs failures at two different times or more"
    return None


def _degenerate_counts(model: str, data: FailureCounts) -> str | None:
    seen = np.flatnonzero(data.counts)
    if model == "jelinski_moranda":
        return "this model is fitted to the gaps between failures, which counts do not give"
    if seen[-1] == 0:
        return "every failure is in the first interval, which does not fix a curve"
    if seen[-1] - seen[0] < 2 and model == "weibull":
        return "this model needs failures that span three intervals or more"
    return None
