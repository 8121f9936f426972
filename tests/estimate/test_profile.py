"""Coverage, the discriminant and the G-test: the evidence beside the profile."""

import math
from collections import Counter

from pytest import approx
from scipy import stats

from estimate.samples import assessed, fail_step, model_of
from holter.evidence.tally import Tally

MODEL = model_of(
    "S a A .5", "S b E .5", "S never B 0", "A c E .2", "A d E .3", "A e E .5", "B f E 1"
)


def passed(*counts):
    return Tally(Counter(dict(zip(MODEL.arcs, counts, strict=False))))


def test_g_test_is_the_sum_over_states():
    fit = assessed(MODEL, passed(60, 40, 0, 10, 25, 25)).profile_fit
    statistic = sum(
        stats.power_divergence(seen, expected, lambda_="log-likelihood").statistic
        for seen, expected in [([60, 40], [50, 50]), ([10, 25, 25], [12, 18, 30])]
    )
    assert (fit.statistic, fit.p_value) == approx((statistic, stats.chi2.sf(statistic, 3)))
    assert (fit.degrees_of_freedom, fit.small_counts) == (3, False)


def test_g_test_counts_failed_steps_and_only_states_visited():
    tally = passed(0, 3)
    fail_step(tally, ("S", "a", None), count=3)
    fail_step(tally, ("S", None, None))
    fit = assessed(MODEL, tally).profile_fit
    assert (fit.statistic, fit.degrees_of_freedom, fit.small_counts) == (0, 1, True)


def test_an_arc_of_probability_zero_refutes_the_profile():
    result = assessed(MODEL, passed(1, 1, 1))
    assert result.profile_fit.p_value == 0
    assert "do not follow the profile" in result.warnings[0]


def test_discriminant_needs_only_the_arcs_that_the_profile_can_draw():
    tally = passed(10, 10, 0, 2, 3, 5)
    assert assessed(MODEL, tally).discriminant == approx(0)
    fail_step(tally, MODEL.arcs[1], count=5)
    assert assessed(MODEL, tally).discriminant == approx(1 / 2.5 * math.log2(25 / 20))
    assert assessed(MODEL, passed(1, 1, 0, 1)).undefined["discriminant"] == "2 arcs not yet passed"


def test_a_failed_step_crosses_its_arc_but_does_not_reach_its_target():
    tally = passed(0, 1)
    fail_step(tally, MODEL.arcs[0])
    coverage = assessed(MODEL, tally).coverage
    assert (coverage.states, coverage.arcs) == (2 / 4, 2 / 7)
    assert coverage.never_passed == (MODEL.arcs[0], *MODEL.arcs[3:6])
    assert coverage.arcs_outside_profile == 2
