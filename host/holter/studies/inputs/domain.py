"""Reliability over a domain of inputs that is split into classes.

Nelson (1978): R = 1 − f/n, for runs drawn from the profile. Brown and Lipow (1975):
R = 1 − Σ pᵢ·fᵢ/nᵢ, however the runs were shared out. Each bound is one-sided.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from holter.estimate.bounds import reliability_lower

_LARGEST_EXPONENT = 30  # keeps 1 − exp(−x) below 1; a cap can only widen the bound


class InputClass(NamedTuple):
    """One class of inputs: how likely it is in use, and how its test runs went."""

    name: str
    probability: float
    runs: int
    failures: int

    @property
    def unreliability(self) -> float | None:
        """Return pᵢ·fᵢ/nᵢ: the chance that an input is of this class, and fails."""
        return self.probability * self.failures / self.runs if self.runs else None


class Reliability(NamedTuple):
    """An estimate of reliability with its bounds, or the reason that there is none."""

    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    undefined: str | None = None  # why a figure is None

    def over(self, runs: int) -> "Reliability":
        """Return the chance that so many independent runs all pass."""
        estimate, lower, upper = (None if each is None else each**runs for each in self[:3])
        return Reliability(estimate, lower, upper, self.undefined)


def nelson(runs: int, failures: int, confidence: float) -> Reliability:
    """Return 1 − f/n, with Clopper-Pearson bounds."""
    if not runs:
        return Reliability(undefined="there is no run yet")
    passed = runs - failures
    upper = 1 - reliability_lower(failures, passed, confidence)
    return Reliability(passed / runs, reliability_lower(passed, failures, confidence), upper)


def misdrawn_class(classes: Sequence[InputClass], level: float) -> InputClass | None:
    """Return the class whose runs the profile explains least, if beyond chance at this level.

    Both tails of each class get an exact binomial test, with Bonferroni's correction.
    """
    total = sum(each.runs for each in classes)

    def tail(each: InputClass) -> float:
        others = total - each.runs
        many = special.betainc(each.runs, others + 1, each.probability) if each.runs else 1
        few = special.betaincc(each.runs + 1, others, each.probability) if others else 1
        return float(min(many, few))

    worst = min(classes, key=tail)
    return worst if 2 * len(classes) * tail(worst) < level else None


def untested_probability(classes: Sequence[InputClass]) -> float:
    return min(1.0, math.fsum(each.probability for each in classes if not each.runs))


def brown_lipow(classes: Sequence[InputClass], confidence: float) -> Reliability:
    """An untested class leaves no estimate: it fails in the lower bound and passes in the upper."""
    tested = [each for each in classes if each.runs and each.probability]
    unknown = untested_probability(classes)
    failures = [each.failures for each in tested]
    passes = [each.runs - each.failures for each in tested]
    lower = max(0.0, 1 - unknown - _share_upper(tested, failures, confidence)) if tested else 0.0
    upper = min(1.0, unknown + _share_upper(tested, passes, confidence)) if any(failures) else 1.0
    if unknown:
        reason = f"untested classes hold {unknown * 100:.3g}% of inputs"
        return Reliability(None, lower, upper, reason)
    estimate = max(0.0, 1 - math.fsum(each.unreliability or 0 for each in tested))
    return Reliability(estimate, lower, upper)


def _share_upper(classes: Sequence[InputClass], hits: Sequence[int], confidence: float) -> float:
    """Bound Σ pᵢθᵢ from above, where class i's hits are binomial with the chance θᵢ.

    With wᵢ = pᵢ/nᵢ, S = Σ wᵢ·hitsᵢ and cᵢ = 1 − exp(−λwᵢ), Chernoff's inequality rules out every θ
    with λS + Σ nᵢ·ln(1 − θᵢcᵢ) < ln(1 − C). `dual` is the Lagrangian dual of the greatest Σ pᵢθᵢ
    that is left, with the multiplier ν and μ = λν. It is convex, and each of its values is a
    sound bound, so a search that stops short errs on the safe side.
    """
    whole = math.fsum(each.probability for each in classes)
    if len(classes) <= 1:
        misses = sum(each.runs for each in classes) - sum(hits)
        return whole * (1 - reliability_lower(misses, sum(hits), confidence))
    probabilities = np.array([each.probability for each in classes])
    runs = np.array([each.runs for each in classes], dtype=float)
    weights = np.maximum(probabilities / runs, 1e-100)
    seen, surprise = float(weights @ np.array(hits, dtype=float)), -math.log1p(-confidence)

    def dual(mu: float, nu: float) -> float:
        c = -np.expm1(-np.minimum(mu / nu * weights, _LARGEST_EXPONENT))
        theta_c = np.minimum(np.maximum(1 - nu * c / weights, 0), c)
        worst = probabilities @ (theta_c / c) + nu * (runs @ np.log1p(-theta_c))
        return mu * seen + nu * surprise + float(worst)

    least_nu = float(weights.min()) * 1e-12
    return min(whole, _least(lambda nu: _least(lambda mu: dual(mu, nu), 1e-12, 1e6), least_nu, 100))


def _least(function: Callable[[float], float], low: float, high: float) -> float:
    found = optimize.minimize_scalar(
        lambda log_x: function(math.exp(log_x)),
        bounds=(math.log(low), math.log(high)),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return float(found.fun)
