import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate

from estimate.samples import model_of
from holter.estimate import bounds, sequential
from holter.estimate.arc_counts import ArcCounts
from holter.estimate.single_use_interval import single_use_interval
from holter.model.chain import UsageChain


def test_published_sizes():
    assert [sequential.accept_uses(k, 0.999, 0.95) for k in range(4)] == [3187, 8710, 10836, 12780]


def test_musas_chart():
    lines = [sequential.demonstration_lines(n, 2, 0.1, 0.1) for n in range(5)]
    assert [accept for _, accept in lines[:3]] == approx([2.1972, 2.8904, 3.5835], abs=5e-5)
    assert lines[4][0] == approx(math.log(16 / 9))


def log_integral(log_integrand, peak):
    top = log_integrand(peak)
    points = [p for p in (peak * 0.8, peak, peak * 1.2, peak * 20, 0.98, 0.999) if p < 1]
    area = integrate.quad(lambda u: math.exp(log_integrand(u) - top), 0, 1, points=points)[0]
    return top + math.log(area / 4)


@pytest.mark.parametrize(
    ("n", "k", "reliability"),
    [
        *[(8710, 1, 0.999), (10**6, 900, 0.999), (10**6, 5000, 0.999), (20, 20, 0.5)],
        *[(10**10, 2, 1 - 1e-9), (10**6, 3000, 1 - 1e-9), (100, 50, 0.01)],
    ],
)
def test_evidence_for_is_the_integral(n, k, reliability):
    q = 1 - reliability
    peak = min(1, k / (n * q))
    by_uses = log_integral(
        lambda u: k * math.log(u) + (n - k) * (math.log1p(-q * u) - math.log1p(-q)), peak
    )
    by_hours = log_integral(lambda u: k * math.log(u) + n * q * (1 - u), peak)
    assert sequential.log_evidence_for_reliability(n, k, reliability) == approx(by_uses, abs=1e-6)
    assert sequential.log_evidence_for_mtbf(n, k, 1 / q) == approx(by_hours, abs=1e-6)


def test_a_target_of_nine_nines_is_sized_to_the_use():
    reliability = 1 - 1e-9
    n = sequential.accept_uses(0, reliability, 0.95)
    with localcontext(prec=50):
        r = Decimal(reliability)
        before, at = (
            (3 + (1 - r ** (m + 1)) / ((m + 1) * (1 - r))) / (4 * r**m) for m in (n - 1, n)
        )
    assert before < 20 <= at


@pytest.mark.parametrize(
    "evidence",
    [sequential.log_evidence_for_reliability, sequential.log_evidence_against_reliability],
)
@pytest.mark.parametrize(("n", "k"), [(0, 0), (30, 0), (30, 4)])
def test_at_the_target_the_next_use_is_a_fair_bet(evidence, n, k):
    now, passes, fails = (
        math.exp(evidence(*at, 0.9)) for at in [(n, k), (n + 1, k), (n + 1, k + 1)]
    )
    assert 0.9 * passes + 0.1 * fails == approx(now)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(10, 10**7), st.integers(0, 5000), st.sampled_from([0.8, 0.95, 0.9999]))
def test_the_bound_is_the_highest_target_certified(passed, failed, confidence):
    lower = sequential.reliability_lower(passed + failed, failed, confidence)
    assert lower < bounds.reliability_lower(passed, failed, confidence)
    assert sequential.accept_uses(failed, lower, confidence) <= passed + failed
    assert sequential.accept_uses(failed, lower + 1e-9, confidence) > passed + failed
    hours = sequential.mtbf_lower(passed, failed, confidence)
    assert sequential.accept_hours(failed, hours, confidence) == approx(passed)


@pytest.mark.parametrize("kind", ["uses", "hours"])
def test_firmware_at_the_target_is_seldom_decided_however_long_it_is_watched(kind):
    random, runs, failures = np.random.default_rng(4), 20_000, 200  # about three times the limit
    if kind == "uses":
        gaps = random.geometric(0.001, (runs, failures))
        accept = [sequential.accept_uses(k, 0.999, 0.95) for k in range(failures)]
        reject = [sequential.reject_uses(k + 1, 0.999, 0.95) or 0 for k in range(failures)]
    else:
        gaps = random.exponential(500, (runs, failures))
        accept = [sequential.accept_hours(k, 500, 0.95) for k in range(failures)]
        reject = [sequential.reject_hours(k + 1, 500, 0.95) or 0 for k in range(failures)]
    failed_at = gaps.cumsum(axis=1)
    assert 0.03 < (failed_at > accept).any(axis=1).mean() <= 0.05
    assert 0.01 < (failed_at <= reject).any(axis=1).mean() <= 0.05
    assert (failed_at / 2 <= reject).any(axis=1).mean() > 0.999  # twice as bad
    assert (failed_at * 2 > accept).any(axis=1).mean() > 0.999


def test_the_single_use_interval_covers_as_it_claims():
    chain = UsageChain(model_of("S a S .3", "S b E .7"))
    random, runs, covered = np.random.default_rng(4), 500, 0
    for loop, leave in random.beta(1, 1, (runs, 2)):
        steps = np.array([6.0, 14.0])
        passed = random.binomial([6, 14], [loop, leave]).astype(float)
        low, high = single_use_interval(chain, ArcCounts(passed, steps - passed, steps, steps), 0.9)
        covered += low <= 0.7 * leave / (1 - 0.3 * loop) <= high
    assert covered / runs == approx(0.9, abs=3 * math.sqrt(0.09 / runs))
