import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from holter.core.errors import InputError
from holter.estimate import bounds
from holter.studies.inputs.domain import nelson


def test_published_values():
    each_side = nelson(30, 1, 0.975)  # a two-sided 95%
    assert each_side[1:3] == approx((0.8278305444, 0.9991564291), abs=1e-10)
    assert bounds.mtbf_lower(10_000, 6, 0.8) == approx(1101.881594, abs=1e-6)
    assert bounds.failure_free_uses_needed(0.999, 0.95) == 2995


def test_closed_forms():
    assert nelson(5, 5, 0.95)[1:3] == approx((0, 1 - 0.05**0.2))
    assert nelson(5, 0, 0.95)[1:3] == approx((0.05**0.2, 1))
    assert bounds.mtbf_lower(100, 0, 0.95) == approx(100 / math.log(20))
    assert bounds.failure_free_uses_needed(0.5, 0.875) == 3
    assert nelson(10, 1, 0.95).over(3).estimate == approx(0.729)


@given(st.integers(1, 10**5), st.integers(0, 100), st.floats(0.5, 0.999))
def test_at_the_bound_so_few_failures_are_just_that_unlikely(passed, failed, confidence):
    lower = bounds.reliability_lower(passed, failed, confidence)
    assert stats.binom.cdf(failed, passed + failed, 1 - lower) == approx(1 - confidence)
    assert stats.poisson.cdf(failed, 1 / bounds.mtbf_lower(1, failed, confidence)) == approx(
        1 - confidence
    )


@pytest.mark.parametrize("confidence", [0, 1, 95, math.nan])
def test_confidence_is_a_fraction(confidence):
    with pytest.raises(InputError, match="confidence must lie between 0 and 1"):
        bounds.reliability_lower(1, 0, confidence)
