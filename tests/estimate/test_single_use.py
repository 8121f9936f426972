from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from estimate.samples import (
    CRITICAL,
    LINE,
    assessed,
    each_arc_passed,
    example,
    fail_step,
    line_passed,
    model_of,
    models,
    random_model,
    simulate,
)
from holter.estimate import single_use_interval
from holter.evidence.tally import FailureGroup, Site, Tally
from holter.model.usage import Arc, ArcDetails


@pytest.mark.parametrize(
    ("name", "mean", "variance"),
    [
        ("one_arc", 0.666666667, 0.0555555556),
        ("two_paths", 0.592592593, 0.0655006859),
        ("self_loop", 0.5, 0.0833333333),
    ],
)
def test_published_values(name, mean, variance):
    model = example(name)
    single = assessed(model, each_arc_passed(model)).single_use
    assert (single.mean, single.variance) == approx((mean, variance), abs=1e-9)


def moment_from_the_success_side(model, tally, order):
    index = {state: n for n, state in enumerate(model.states)}
    inner, finishing = np.zeros((len(index), len(index))), np.zeros(len(index))
    for arc, probability in zip(model.arcs, model.probabilities(), strict=True):
        a = 1 + tally.passed_steps[arc]
        b = 1 + sum(count for step, count in tally.failed_steps.items() if step.site == arc)
        weight = probability * np.prod([(a + k) / (a + b + k) for k in range(order)])
        if arc.target in model.use_ends:
            finishing[index[arc.source]] += weight
        else:
            inner[index[arc.source], index[arc.target]] += weight
    return np.linalg.solve(np.eye(len(index)) - inner, finishing)[0]


@given(models(), st.integers(0, 10**6))
def test_the_two_derivations_agree(model, seed):
    tally = simulate(model, 15, seed, fatal=0.05, non_fatal=0.05)
    mean, square = (moment_from_the_success_side(model, tally, order) for order in (1, 2))
    single = assessed(model, tally).single_use
    assert (single.mean, single.variance) == approx((mean, square - mean**2), abs=1e-12)


def test_a_tiny_unreliability_keeps_its_digits():
    single = assessed(LINE, line_passed(10**12)).single_use
    assert (single.unreliability, single.variance) == approx((2e-12, 2e-24), rel=1e-9, abs=0)


def test_prior_optimum_single_event_and_shares():
    details = {Arc("S", "a", "A"): ArcDetails(prior=(7, 1))}
    model = model_of("S a A 1", "A b E 1", details=details)
    tally = line_passed(2)
    fail_step(tally, model.arcs[1])
    single = assessed(model, tally).single_use
    assert single.mean == approx(9 / 10 * 3 / 5)
    assert single.optimum == approx(9 / 10 * 4 / 5)
    assert single.single_event == approx((9 / 10 + 3 / 5) / 2)
    assert single.arc_shares == approx(np.array([0.1, 0.9 * 0.4]) / 0.46)


@pytest.mark.parametrize("dense_states", [99, 0])
def test_interval_of_a_product_of_betas(dense_states, monkeypatch):
    """Beta(30, 3) times Beta(33, 2) is Beta(30, 5)."""
    monkeypatch.setattr(single_use_interval, "DENSE_STATES", dense_states)
    tally = Tally(Counter({LINE.arcs[0]: 32, LINE.arcs[1]: 29}))
    fail_step(tally, LINE.arcs[0])
    fail_step(tally, LINE.arcs[1], count=2)
    interval = assessed(LINE, tally, quick=False, confidence=0.9).single_use.interval
    assert interval == approx(stats.beta(30, 5).interval(0.9), abs=0.01)


@pytest.mark.parametrize("ends", [0, 2])
def test_interval_repeats_and_closes_in_on_the_mean(ends):
    model = random_model(1, 6, ends)
    few, again, many = (
        assessed(model, each_arc_passed(model, times), quick=False).single_use
        for times in (1000, 1000, 100_000)
    )
    assert few.interval == again.interval
    assert few.interval[0] < few.mean < few.interval[1] < many.interval[0] < many.mean
    assert np.ptp(many.interval) == approx(np.ptp(few.interval) / 100, rel=0.3)


def test_a_costly_interval_is_left_out_unless_asked_for(monkeypatch):
    model = random_model(1, 1000)
    assert "too costly" in assessed(model, Tally(), quick=False).undefined["single_use.interval"]
    monkeypatch.setattr(single_use_interval, "_AFFORDABLE_NUMBERS", 0)
    assert assessed(LINE, Tally(), quick=False).single_use.interval is None
    assert assessed(LINE, Tally(), quick=False, costly=True).single_use.interval


FORKED = model_of("S a A 1", "A go E .1", "A go F .3", "A other E .6", "A never E 0")


@pytest.mark.parametrize(
    ("site", "shares"),
    [
        (("A", "go", "F"), [0, 0, 1, 0, 0]),
        (("A", "go", None), [0, 0.25, 0.75, 0, 0]),
        (("A", "go", "alien"), [0, 0.25, 0.75, 0, 0]),
        (("A", "never", None), [0, 0, 0, 0, 1]),
        (("A", "alien", None), [0, 0.1, 0.3, 0.6, 0]),
        (("A", None, None), [0, 0.1, 0.3, 0.6, 0]),
        (("E", None, None), [1, 0, 0, 0, 0]),
        (("alien", "go", "E"), [1, 0, 0, 0, 0]),
        ((None, None, None), [1, 0, 0, 0, 0]),
    ],
)
def test_a_failure_is_shared_among_the_arcs_it_may_have_struck(site, shares):
    on_a_step, on_no_step = Tally(), Tally()
    fail_step(on_a_step, site)
    on_no_step.failures[FailureGroup(Site(*site), "reset", CRITICAL)] = 1
    assert assessed(FORKED, on_a_step).arc_counts.failed == approx(shares)
    assert assessed(FORKED, on_no_step).arc_counts.failed == approx(shares)


def test_a_failure_outside_the_profile_is_said_to_be_so():
    tally = Tally()
    fail_step(tally, FORKED.arcs[-1])
    result = assessed(FORKED, tally)
    assert result.single_use.mean == approx(0.25)
    assert any("never takes" in warning for warning in result.warnings)


def test_dense_and_sparse_intervals_agree(monkeypatch):
    model = random_model(2, 8, ends=0)
    tally = simulate(model, 50, 1, fatal=0.02)
    dense = assessed(model, tally, quick=False).single_use.interval
    monkeypatch.setattr(single_use_interval, "DENSE_STATES", 0)
    assert assessed(model, tally, quick=False).single_use.interval == approx(dense)
