"""Bounds for a test whose size was fixed beforehand. They are no rule for when to stop."""

import math

from scipy import special

from holter.core.errors import InputError
from holter.estimate.sequential import first_count


def check_fraction(name: str, value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"{name} must lie between 0 and 1, such as 0.95; it is {value}")


def reliability_lower(passed: int, failed: int, confidence: float) -> float:
    """Return the one-sided Clopper-Pearson bound on the chance that a use passes."""
    check_fraction("confidence", confidence)
    return float(special.betaincinv(passed, failed + 1, 1 - confidence)) if passed else 0.0


def mtbf_lower(hours: float, failures: int, confidence: float) -> float:
    """Return 2T / χ²(C; 2r + 2), which assumes a constant failure rate."""
    check_fraction("confidence", confidence)
    return hours / float(special.gammaincinv(failures + 1, confidence))


def mtbf_upper(hours: float, failures: int, confidence: float) -> float:
    """Return 2T / χ²(1 − C; 2r), for at least one failure."""
    return hours / float(special.gammaincinv(failures, 1 - confidence))


def uses_needed(failed: int, reliability: float, confidence: float) -> int:
    """Return the fewest uses, the failed ones included, whose bound reaches the reliability."""
    if not failed:
        return failure_free_uses_needed(reliability, confidence)
    q = 1 - reliability
    return first_count(
        lambda uses: float(special.betainc(failed + 1, uses - failed, q)) >= confidence,
        failed + 1,
    )


def failure_free_uses_needed(reliability: float, confidence: float) -> int:
    """Return ⌈ln(1 − C) / ln R⌉."""
    check_fraction("reliability", reliability)
    check_fraction("confidence", confidence)
    # Rounding in the logarithms must not add a use where the ratio is whole.
    return math.ceil(math.log1p(-confidence) / math.log(reliability) * (1 - 1e-14))
