"""Predicted reliability against closed forms. test_confidence.py simulates its interval."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from estimate.bursts import LOOPING, walk
from estimate.samples import (
    CRITICAL,
    LINE,
    assessed,
    each_arc_passed,
    fail_step,
    line_passed,
    model_of,
    models,
    simulate,
)
from holter.core.severity import Severity
from holter.evidence.tally import FailureGroup, Site, Tally

ONE_ARC = model_of("S a E 1")


def test_one_arc_has_the_exact_poisson_interval():
    tally = each_arc_passed(ONE_ARC, 993)
    fail_step(tally, ONE_ARC.arcs[0], count=7)
    found = assessed(ONE_ARC, tally).predicted
    assert found.reliability == approx(stats.beta.mean(1 + 993, 0.5 + 7))
    garwood = stats.chi2.ppf([0.975, 0.025], [16, 14]) / 2
    assert found.interval == approx(1 - garwood / 1000)


def test_with_no_failure_the_prediction_agrees_with_the_certificate():
    result = assessed(LINE, line_passed(3187), reliability=0.999)
    assert result.verdict.result == "certified"
    assert result.predicted.reliability == approx((3188 / 3188.25) ** 2, abs=1e-12)
    assert result.predicted.interval == approx((1 - stats.expon.ppf(0.975) / 3187, 1))


def test_an_untested_arc_may_always_fail():
    model, tally = model_of("S a E .8", "S b E .2"), Tally()
    assert assessed(model, tally).predicted.interval == (0, 1)
    tally.passed_steps[model.arcs[0]] = 10**9
    assert assessed(model, tally).predicted.interval == approx((0.8, 1))


def test_what_follows_the_first_failure_of_a_use_changes_nothing():
    quiet, stormy = (walk(random.Random(1), LOOPING, 300, [0.02] * 7, burst) for burst in (0, 1))
    assert stormy.failures.total() > 2 * quiet.failures.total()
    stormy.failures[FailureGroup(Site("A"), "on no step", CRITICAL)] += 9
    assert assessed(LOOPING, stormy).predicted == assessed(LOOPING, quiet).predicted


def test_a_failure_on_no_step_counts_if_it_is_an_incident():
    tally = each_arc_passed(ONE_ARC, 99)
    tally.failures[FailureGroup(Site(), "reset", CRITICAL)] = tally.incidents[CRITICAL] = 1
    result = assessed(ONE_ARC, tally)
    assert result.predicted.reliability == approx(100 / 101.5)
    assert result.by_severity[Severity.CATASTROPHIC].predicted.reliability == approx(100 / 100.5)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(models(), st.integers(0, 40), st.sampled_from([0, 0.05, 1]), st.sampled_from([0.05, 0.95]))
def test_the_interval_always_holds_the_estimate(model, uses, fatal, confidence):
    found = assessed(model, simulate(model, uses, 1, fatal), confidence=confidence).predicted
    assert 0 <= found.interval[0] <= found.reliability <= found.interval[1] <= 1
    assert found.arc_shares.sum() == approx(1)
