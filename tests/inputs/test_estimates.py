"""The mathematics of input classes and fault seeding."""

import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from holter import InputError
from holter.studies.inputs.domain import InputClass, brown_lipow, misdrawn_class, nelson
from holter.studies.inputs.seeding import mills


def classes(*rows):
    return [InputClass(str(number), *row) for number, row in enumerate(rows)]


def test_nelson_with_5_failures_in_10000():
    found = nelson(10_000, 5, 0.95)
    assert found.estimate == 0.9995
    assert stats.binom.cdf(5, 10_000, 1 - found.lower) == pytest.approx(0.05)
    assert stats.binom.sf(4, 10_000, 1 - found.upper) == pytest.approx(0.05)
    assert found.over(100).estimate == pytest.approx(0.951218, abs=1e-6)
    assert nelson(0, 0, 0.95)[:3] == (None, None, None)


def test_brown_lipow_weighs_classes_and_is_nelson_for_one():
    found = brown_lipow(classes((0.9, 400, 0), (0.09, 200, 2), (0.01, 100, 5)), 0.95)
    assert found.estimate == pytest.approx(1 - 0.0009 - 0.0005)
    one = brown_lipow(classes((1, 10_000, 5)), 0.95)
    assert one[:3] == pytest.approx(nelson(10_000, 5, 0.95)[:3])


@pytest.mark.parametrize("runs", [1, 30, 10**9])
def test_many_classes_cost_nothing_with_no_failure_and_runs_in_proportion(runs):
    found = brown_lipow(classes(*[(0.1, runs, 0)] * 10), 0.95)
    assert 1 - found.lower == pytest.approx(1 - 0.05 ** (1 / (10 * runs)), rel=1e-4)


@pytest.mark.parametrize(("runs", "failures"), [(10, 3), (1000, 5), (10**6, 20)])
def test_like_classes_give_the_closed_form_of_chernoffs_bound(runs, failures):
    found = brown_lipow(classes(*[(0.5, runs, failures)] * 2), 0.95)
    seen = [failures, runs - failures]
    for bound in (found.lower, found.upper):
        divergence = stats.entropy(seen, [1 - bound, bound])
        assert 2 * runs * divergence == pytest.approx(math.log(20), rel=1e-3)


def test_an_untested_class_is_unknown():
    found = brown_lipow(classes((0.8, 10**6, 0), (0.2, 0, 0)), 0.95)
    assert (found.estimate, found.upper) == (None, 1)
    assert 0.7999 < found.lower < 0.8
    assert "20%" in found.undefined
    assert brown_lipow(classes((1, 0, 0)), 0.95)[:3] == (None, 0, 1)
    assert brown_lipow(classes((1, 9, 0), (0, 0, 0)), 0.95).estimate == 1


@pytest.mark.parametrize(
    ("probabilities", "runs", "rates"),
    [
        ((0.5, 0.5), (50, 50), (0.029, 0.029)),
        ((0.9, 0.09, 0.01), (20, 30, 3), (0.13, 0.001, 0.9)),
        ((0.99, 0.01), (300, 2), (0.001, 0.75)),
        ((0.6, 0.4), (4, 6), (0.5, 0.3)),
    ],
)
def test_the_bounds_hold_as_often_as_they_say(probabilities, runs, rates):
    truth, random = 1 - np.dot(probabilities, rates), np.random.default_rng(1)

    @cache
    def weighted(failures):
        return brown_lipow(classes(*zip(probabilities, runs, failures, strict=True)), 0.9)

    stratified = [weighted(tuple(row)) for row in random.binomial(runs, rates, (2000, len(runs)))]
    pooled = [nelson(sum(runs), f, 0.9) for f in random.binomial(sum(runs), 1 - truth, 2000)]
    for found in (stratified, pooled):
        assert np.mean([each.lower <= truth for each in found]) >= 0.88  # three standard errors
        assert np.mean([each.upper >= truth for each in found]) >= 0.88


@settings(max_examples=15)
@given(st.lists(st.tuples(*[st.integers(1, 10**9)] * 2, st.floats(0, 1)), min_size=2, max_size=5))
def test_the_bounds_hold_the_estimate(rows):
    whole = sum(row[0] for row in rows)
    found = brown_lipow(classes(*[(p / whole, n, int(n * rate)) for p, n, rate in rows]), 0.95)
    assert 0 <= found.lower <= found.estimate + 1e-12 <= found.upper + 2e-12 <= 1 + 2e-12


def test_runs_that_the_profile_cannot_explain():
    assert misdrawn_class(classes((0.9, 50, 0), (0.1, 50, 0)), 0.01)
    assert misdrawn_class(classes((0.9, 200, 0), (0.1, 0, 0)), 0.01)
    assert not misdrawn_class(classes((0.9, 88, 0), (0.1, 12, 0)), 0.01)
    assert not misdrawn_class(classes((1, 88, 0), (0, 0, 0)), 0.01)


def test_mills():
    found = mills(20, 16, 8, 0.95)
    assert (found.others, found.others_left) == (10, 2)
    others = 8 + found.others_left_upper
    chances = [stats.hypergeom.sf(15, 20 + each, 20, 24) for each in (others, others + 1)]
    assert chances[0] >= 0.05 > chances[1]


def test_finding_all_seeded_and_no_other_gives_mills_confidence_of_s_over_s_plus_1():
    assert mills(20, 20, 0, 0.95).others_left_upper == 0
    assert mills(18, 18, 0, 0.95).others_left_upper == 1


def test_finding_no_seeded_fault_gives_no_estimate():
    found = mills(10, 0, 3, 0.95)
    assert found.others is found.others_left_upper is None
    assert "no seeded fault" in found.undefined


@pytest.mark.parametrize("counts", [(0, 0, 0), (5, 6, 0), (5, 1, -1), (10**6, 1, 1)])
def test_impossible_seeding(counts):
    with pytest.raises(InputError):
        mills(*counts, 0.95)
