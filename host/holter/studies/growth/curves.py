"""The growth models, each a curve of fixed form with a size and a bend.

Time is `u = t/T`, so no result depends on the unit. The size is the number of failures expected
by T. The bend `z = ln x` says how fast the intensity falls: as x goes to 0, growth vanishes.
Every log-likelihood is then `n ln(size) - size + score(z) + constant`, so the best size is n and
only the bend is searched for. Work is done in logarithms, since x can pass the range of a float.
"""

from functools import cached_property
from math import log
from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc, gammaln, logsumexp

from holter.studies.growth.data import FailureData, FailureTimes, Floats

Values = Any  # a float or an array: the formulas broadcast

FLAT = -60.0  # a bend at which every curve equals its limit of no growth, to rounding
STEEPEST = 600.0
CELLS_AT_ONCE = 500_000


class Curve:
    """A Poisson process whose mean is proportional to F(u)."""

    parameter_count = 2
    steepest_is_legal = False

    def __init__(self, data: FailureData) -> None:
        self.data, self.n, self.end = data, data.failures, data.end
        self.timed = isinstance(data, FailureTimes)
        if isinstance(data, FailureTimes):
            self.u = data.times / data.end
            self.constant = -self.n * log(data.end)
        else:
            seen = data.counts > 0
            self.u, self.starts = data.ends[seen] / data.end, data.starts[seen] / data.end
            self.counts = data.counts[seen]
            self.constant = -float(gammaln(self.counts + 1).sum())

    def log_rise(self, z: Values, start: Values, stop: Values) -> Values:
        """Return ln(F(stop) - F(start))."""
        raise NotImplementedError

    def log_slope(self, z: Values, u: Values) -> Values:
        """Return ln F'(u)."""
        raise NotImplementedError

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        raise NotImplementedError

    def log_total(self, z: Values) -> Values:
        return self.log_rise(z, 0.0, 1.0)

    def steepest(self) -> float:
        """Return a bend beyond any that the data support."""
        return STEEPEST

    def peak(self, z: float) -> float:
        """Return the u from which the intensity only falls."""
        return 0.0

    def score(self, z: Floats) -> Values:
        """Return the part of the log-likelihood that depends on the bend."""
        rows = max(1, CELLS_AT_ONCE // len(self.u))
        parts = [self._score(z[at : at + rows, None]) for at in range(0, len(z), rows)]
        return np.fmax(np.concatenate(parts), -np.inf)

    def _score(self, z: Floats) -> Values:
        if self.timed:
            return (self.log_slope(z, self.u) - self.log_total(z)).sum(axis=1)
        rises = self.log_rise(z, self.starts, self.u) - self.log_total(z)
        return (rises * self.counts).sum(axis=1)

    def mean(self, size: Values, z: Values, t: Values) -> Values:
        return size * np.exp(self.log_rise(z, 0.0, t / self.end) - self.log_total(z))

    def intensity(self, size: Values, z: Values, t: Values) -> Values:
        return size / self.end * np.exp(self.log_slope(z, t / self.end) - self.log_total(z))

    def log_intensity_after(self, size: Values, z: Values, wait: float) -> Values:
        """Return ln of the intensity at `wait` past the end, if nothing fails until then."""
        return np.log(size / self.end) + self.log_slope(z, 1 + wait / self.end) - self.log_total(z)

    def hazard(self, size: Values, z: Values, wait: float) -> Values:
        """Return -ln of the chance of no failure for `wait` past the end."""
        return size * np.exp(self.log_rise(z, 1.0, 1 + wait / self.end) - self.log_total(z))

    def faults_left(self, size: Values, z: Values) -> Values:
        """Return the failures still to come, or None if they have no limit."""
        return None


class Weibull(Curve):
    """F = 1 - exp(-x u^shape), at one shape."""

    parameter_count = 3

    def __init__(self, data: FailureData, shape: float = 1.0) -> None:
        super().__init__(data)
        self.shape = shape

    def log_rise(self, z: Values, start: Values, stop: Values) -> Values:
        low, high = self.shape * np.log(start), self.shape * np.log(stop)
        log_width = z + high + np.log(-np.expm1(np.fmin(low - high, 0)))
        rise = np.where(log_width < -40, log_width, np.log(-np.expm1(-np.exp(log_width))))
        return rise - np.exp(z + low)

    def log_slope(self, z: Values, u: Values) -> Values:
        power = (self.shape - 1) * np.log(u) if self.shape != 1 else 0.0
        return z + log(self.shape) + power - np.exp(z + self.shape * np.log(u))

    def log_total(self, z: Values) -> Values:
        return np.log(-np.expm1(-np.exp(z)))

    @cached_property
    def _log_mean_power(self) -> float:
        if not self.timed:
            return float(logsumexp(self.shape * np.log(self.starts), b=self.counts / self.n))
        last = self.u[-1]
        return self.shape * log(last) + log(np.mean((self.u / last) ** self.shape))

    @cached_property
    def _mean_log_power(self) -> float:
        powers = (self.shape - 1) * np.log(self.u).mean() if self.shape != 1 else 0.0
        return log(self.shape) + float(powers)

    def score(self, z: Floats) -> Values:
        if not self.timed:
            return super().score(z)
        decay = np.exp(z + self._log_mean_power)
        return self.n * (z - self.log_total(z) + self._mean_log_power - decay)

    def steepest(self) -> float:
        return 5 - self._log_mean_power  # the best x is below 1/mean(u^shape)

    def peak(self, z: float) -> float:
        return float(np.exp((log(1 - 1 / self.shape) - z) / self.shape)) if self.shape > 1 else 0.0

    def faults_left(self, size: Values, z: Values) -> Values:
        return size / np.expm1(np.exp(z))

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        return {
            "a": size + self.faults_left(size, z),
            "scale": self.end * np.exp(-z / self.shape),
            "shape": np.full_like(z, self.shape),
        }


class MusaBasic(Weibull):
    """F = 1 - exp(-x u) (Goel and Okumoto 1979)."""

    parameter_count = 2

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        total = size + self.faults_left(size, z)
        return {"nu0": total, "lambda0": self.intensity(size, z, 0.0)}


class MusaOkumoto(Curve):
    """F = ln(1 + x u) (Musa and Okumoto 1984)."""

    def log_rise(self, z: Values, start: Values, stop: Values) -> Values:
        return np.log(np.log1p((stop - start) / (np.exp(-z) + start)))

    def log_slope(self, z: Values, u: Values) -> Values:
        return -np.log(np.exp(-z) + u)

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        total = np.logaddexp(0, z)
        initial = np.where(z == np.inf, np.inf, size / self.end * np.exp(z) / total)
        return {"lambda0": initial, "theta": total / size}


class DelayedS(Curve):
    """F = 1 - (1 + x u) exp(-x u) (Yamada, Ohba and Osaki 1983)."""

    def log_rise(self, z: Values, start: Values, stop: Values) -> Values:
        before, width = np.exp(z) * start, np.exp(z) * (stop - start)
        return np.log(gammainc(2, width) - before * np.expm1(-width)) - before

    def log_slope(self, z: Values, u: Values) -> Values:
        return 2 * z + np.log(u) - np.exp(z) * u

    @cached_property
    def _means(self) -> tuple[float, float]:
        return float(self.u.mean()), float(np.log(self.u).mean())

    def score(self, z: Floats) -> Values:
        if not self.timed:
            return super().score(z)
        mean, mean_log = self._means
        return self.n * (2 * z - self.log_total(z) + mean_log - np.exp(z) * mean)

    def peak(self, z: float) -> float:
        return float(np.exp(-z))

    def faults_left(self, size: Values, z: Values) -> Values:
        return size * gammaincc(2, np.exp(z)) / gammainc(2, np.exp(z))

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        return {"a": size + self.faults_left(size, z), "b": np.exp(z) / self.end}


class JelinskiMoranda(Curve):
    """Gap i has rate φ(N - i + 1), with x = n/N (Jelinski and Moranda 1972).

    N is at least n, or the rate after the last failure would be negative.
    """

    steepest_is_legal = True

    def __init__(self, data: FailureData) -> None:
        super().__init__(data)
        self.found = np.arange(self.n) / self.n  # the share of failures before each gap
        self.mean_time = float(self.u.sum()) / self.n

    def steepest(self) -> float:
        return 0.0

    def _exposure(self, z: Values) -> Values:
        return -np.expm1(z) + np.exp(z) * self.mean_time

    def _first_rate(self, size: Values, z: Values) -> Values:
        return size / self.end / self._exposure(z)

    def _score(self, z: Floats) -> Values:
        rates = np.log1p(-np.exp(z) * self.found)
        return rates.sum(axis=1) - self.n * np.log(self._exposure(z[:, 0]))

    def mean(self, size: Values, z: Values, t: Values) -> Values:
        parameters = self.parameters(size, z)
        return -parameters["N"] * np.expm1(-parameters["phi"] * t)

    def intensity(self, size: Values, z: Values, t: Values) -> Values:
        return self._first_rate(size, z) * np.exp(-self.parameters(size, z)["phi"] * t)

    def log_intensity_after(self, size: Values, z: Values, wait: float) -> Values:
        return np.log(self._first_rate(size, z) * np.abs(np.expm1(z)))

    def hazard(self, size: Values, z: Values, wait: float) -> Values:
        return np.exp(self.log_intensity_after(size, z, 0)) * wait

    def faults_left(self, size: Values, z: Values) -> Values:
        return self.n * np.abs(np.expm1(-z))

    def parameters(self, size: Values, z: Values) -> dict[str, Values]:
        total = self.n * np.exp(-z)
        return {"N": total, "phi": self._first_rate(size, z) / total}


CURVES: dict[str, type[Curve]] = {
    "musa_basic": MusaBasic,
    "musa_okumoto": MusaOkumoto,
    "jelinski_moranda": JelinskiMoranda,
    "delayed_s_shaped": DelayedS,
    "weibull": Weibull,
}
