"""The likelihood region of a fit, whose extremes are the profile-likelihood intervals.

The region holds every point whose log-likelihood is within χ²(1)/2 of the greatest. Each figure
that we report is monotonic in the size, so only the least and greatest size at each bend matter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, log
from statistics import NormalDist

import numpy as np
from scipy.optimize import brentq
from scipy.special import lambertw

from holter.studies.growth.curves import FLAT, Curve, Weibull
from holter.studies.growth.data import Floats
from holter.studies.growth.optimum import LOG_SHAPES, Optimum, best_bend, weibull_at
from holter.studies.growth.results import Estimate

BENDS, SHAPES = 65, 25  # on each side of the estimate


@dataclass(frozen=True)
class Slice:
    """Points on the rim of the region. An infinite bend marks an open end."""

    curve: Curve
    size: Floats
    z: Floats


def likelihood_region(best: Optimum, confidence: float) -> list[Slice]:
    floor = best.score - NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / 2
    if type(best.curve) is not Weibull:
        return [_slice(best, floor)]
    data, centre = best.curve.data, log(best.curve.shape)
    slices = [_slice(best, floor)]
    for limit in LOG_SHAPES[[0, -1]]:
        edge = _edge(lambda at: weibull_at(data, at).score - floor, centre, limit)
        for shape in np.exp(_towards(centre, edge, SHAPES)[1:]):
            slices.append(_slice(best_bend(Weibull(data, shape)), floor))
    return slices


def _slice(best: Optimum, floor: float) -> Slice:
    curve = best.curve
    sides, open_ends = [], []
    # Weibull.steepest bounds the estimate, and the region can reach a little further.
    steepest = curve.steepest() + (5 if isinstance(curve, Weibull) else 0)
    for limit in (FLAT, steepest):
        edge = _edge(lambda z: curve.score(np.array([z]))[0] - floor, best.z, limit)
        # Spaced in ln(1 + x), so that few points are spent where the curve is all but flat.
        spaced = _towards(np.logaddexp(0, best.z), np.logaddexp(0, edge), BENDS)[:-1]
        sides.append(np.append(spaced + np.log(-np.expm1(-spaced)), edge))
        if edge == limit and (limit == FLAT or not curve.steepest_is_legal):
            open_ends.append(-np.inf if limit == FLAT else np.inf)
    z = np.minimum(np.concatenate(sides), steepest)
    slack = np.append(np.maximum(curve.score(z) - floor, 0), np.zeros(len(open_ends)))
    # n ln(size/n) - size + n = -slack has one root on each real branch of Lambert's W.
    argument = -np.exp(-1 - slack / curve.n)
    ratios = np.concatenate([-lambertw(argument, branch).real for branch in (0, -1)])
    ratios[np.tile(slack / curve.n < 1e-8, 2)] = 1  # W is inexact at its branch point
    return Slice(curve, curve.n * ratios, np.tile(np.append(z, open_ends), 2))


def _edge(height: Callable[[float], float], inside: float, limit: float) -> float:
    """Return where the height falls to 0 on the way to the limit, or the limit."""
    if height(limit) >= 0:
        return limit
    if height(inside) <= 0:
        return inside
    return float(brentq(lambda at: np.arctan(height(at)), inside, limit, xtol=1e-9, maxiter=500))


def _towards(centre: float, edge: float, points: int) -> Floats:
    """Return points that crowd at the edge, where the rim turns fastest."""
    return centre + (edge - centre) * np.sin(np.linspace(0, np.pi / 2, points))


def open_shape(shape: Estimate) -> Estimate:
    """Open each end of a Weibull shape's interval that reached the limit of the search."""
    lower = 0.0 if log(shape.lower) < LOG_SHAPES[0] + 1e-6 else shape.lower
    upper = inf if log(shape.upper) > LOG_SHAPES[-1] - 1e-6 else shape.upper
    return Estimate(shape.value, lower, upper)
