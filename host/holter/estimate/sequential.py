"""Evidence for and against a target, which may be looked at after every use.

Each figure is a mixture of likelihood ratios, so by Ville's inequality the chance that it ever
reaches 1/risk, when it should not, is at most the risk. All are natural logarithms.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from holter.model.solve import Vector

_NEVER_FAILS_WEIGHT = 0.75  # on "it never fails"; the rest is spread evenly over better rates
# How many times worse than the target a device may be. Each ratio has the same weight.
_LOG_RATIOS = math.log(2) * np.array([1 / 32, 1 / 16, 1 / 8, 1 / 4, *np.arange(1, 29) / 2])
_EXCESSES = np.expm1(_LOG_RATIOS)
_UNDERFLOW = 1e-200
_HALVINGS = 60


def threshold(confidence: float) -> float:
    """Return the log evidence that decides."""
    return -math.log1p(-confidence)


def log_evidence_for_reliability(uses: int, failed: int, reliability: float) -> float:
    """Return ln E, with E = w·[k = 0]·R⁻ⁿ + (1 − w)·∫₀¹ uᵏ·((1 − qu)/R)ⁿ⁻ᵏ du and q = 1 − R."""
    q, passed = 1 - reliability, uses - failed
    never_fails = -passed * math.log(reliability)
    share = special.betainc(failed + 1, passed + 1, q)
    if share > _UNDERFLOW:
        log_beta = math.log(share) + float(special.betaln(failed + 1, passed + 1))
        better = log_beta - (failed + 1) * math.log1p(-reliability) + never_fails
    else:
        series = _series(lambda j: q * (uses + 2 + j) / (failed + 2 + j))
        better = math.log(reliability * series / (failed + 1))
    return _mixed(never_fails, better, failed)


def log_evidence_for_mtbf(hours: float, failures: int, mtbf_hours: float) -> float:
    """Return ln E, with E = w·[r = 0]·eˣ + (1 − w)·∫₀¹ uʳ·exp(x(1 − u)) du and x = T/MTBF."""
    x = hours / mtbf_hours
    if x == math.inf:
        return x
    share = special.gammainc(failures + 1, x)
    if share > _UNDERFLOW:
        better = math.log(share) + math.lgamma(failures + 1) - (failures + 1) * math.log(x) + x
    else:
        better = math.log(_series(lambda j: x / (failures + 2 + j)) / (failures + 1))
    return _mixed(x, better, failures)


def log_evidence_against_reliability(uses: int, failed: int, reliability: float) -> float:
    """Return ln of the mean of gᵏ / (1 + (g − 1)q)ⁿ over ratios g of the odds of failure."""
    return _log_mean(failed * _LOG_RATIOS - uses * np.log1p(_EXCESSES * (1 - reliability)))


def log_evidence_against_mtbf(hours: float, failures: int, mtbf_hours: float) -> float:
    """Return ln of the mean of gʳ·exp(−(g − 1)x) over ratios g of the failure rate."""
    return _log_mean(failures * _LOG_RATIOS - _EXCESSES * min(hours / mtbf_hours, 1e300))


def accept_uses(failed: int, reliability: float, confidence: float) -> int:
    """Return the fewest uses, the failed ones included, that certify."""
    enough = threshold(confidence)
    return first_count(
        lambda uses: log_evidence_for_reliability(uses, failed, reliability) >= enough, failed
    )


def reject_uses(failed: int, reliability: float, confidence: float) -> int | None:
    """Return the most uses within which so many failed ones reject, or None if they never do."""
    enough = threshold(confidence)
    spared = first_count(
        lambda uses: log_evidence_against_reliability(uses, failed, reliability) < enough, failed
    )
    return spared - 1 if spared > failed else None


def accept_hours(failures: int, mtbf_hours: float, confidence: float) -> float:
    """Return the fewest hours that certify."""
    enough = threshold(confidence)
    return mtbf_hours * _edge(lambda x: log_evidence_for_mtbf(x, failures, 1) >= enough)[1]


def reject_hours(failures: int, mtbf_hours: float, confidence: float) -> float | None:
    """Return the most hours within which so many failures reject, or None if they never do."""
    enough = threshold(confidence)
    multiple = _edge(lambda x: log_evidence_against_mtbf(x, failures, 1) < enough)[0]
    return mtbf_hours * multiple or None


def reliability_lower(uses: int, failed: int, confidence: float) -> float:
    """Return the highest reliability that these uses would certify."""
    enough = threshold(confidence)
    return _edge(lambda r: r >= 1 or log_evidence_for_reliability(uses, failed, r) < enough)[0]


def mtbf_lower(hours: float, failures: int, confidence: float) -> float:
    """Return the highest MTBF that these hours would certify."""
    return hours / accept_hours(failures, 1, confidence)


def reliability_upper(uses: int, failed: int, confidence: float) -> float:
    """Return the lowest reliability that these uses would reject, or 1 if they reject none."""
    enough = threshold(confidence)
    return _edge(lambda r: r >= 1 or log_evidence_against_reliability(uses, failed, r) >= enough)[1]


def mtbf_upper(hours: float, failures: int, confidence: float) -> float | None:
    """Return the lowest MTBF that these hours would reject, or None if they reject none."""
    multiple = reject_hours(failures, 1, confidence)
    return hours / multiple if multiple else None


def demonstration_lines(
    failures: int, ratio: float, supplier_risk: float, consumer_risk: float
) -> tuple[float, float]:
    """Return where Musa's demonstration chart rejects and accepts, in multiples of the MTBF.

    It is Wald's test of the objective against `ratio` times its failure rate. It often accepts a
    device a little worse than the objective, so the verdict does not rest on it.
    """
    centre = failures * math.log(ratio)
    reject = centre - math.log((1 - consumer_risk) / supplier_risk)
    accept = centre + math.log((1 - supplier_risk) / consumer_risk)
    return reject / (ratio - 1), accept / (ratio - 1)


def _mixed(log_never_fails: float, log_better: float, failures: int) -> float:
    better = math.log1p(-_NEVER_FAILS_WEIGHT) + float(log_better)
    if failures:
        return better
    return float(np.logaddexp(math.log(_NEVER_FAILS_WEIGHT) + log_never_fails, better))


def _series(ratio: Callable[[int], float]) -> float:
    """Return 1 + ratio(0) + ratio(0)·ratio(1) + ..., for ratios that are below 1 and fall."""
    total, term, index = 0.0, 1.0, 0
    while total + term > total:
        total, term, index = total + term, term * ratio(index), index + 1
    return total


def _log_mean(logs: Vector) -> float:
    return float(np.logaddexp.reduce(logs)) - math.log(len(logs))


def first_count(holds: Callable[[int], bool], least: int) -> int:
    """Return the first whole number, from `least`, of all those for which a condition holds."""
    low, high = least - 1, least
    while not holds(high):
        low, high = high, 2 * high + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _edge(holds: Callable[[float], bool]) -> tuple[float, float]:
    """Return the numbers just before and just after a condition begins to hold, above 0."""
    low, high = 0.0, 1.0
    while not holds(high):
        low, high = high, 2 * high
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return low, high
