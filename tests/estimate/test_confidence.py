"""Each interval, bound and test holds its stated confidence, in seeded simulations.

test_sequential.py has the verdict's rule watched for ever, and the single-use interval;
inputs/test_estimates.py has the bounds of Nelson, and of Brown and Lipow.
"""

import random
from collections import defaultdict
from functools import cache

import numpy as np
import pytest
from scipy import stats

import holter
from estimate.bursts import EVEN, LOOPING, errs_at_most, true_reliability, walk
from estimate.samples import assessed, evidence_of, model_of
from holter.assess.comparison import compare
from holter.assess.verdict import lower_bounds, upper_bounds
from holter.assess.verdict_counts import verdict_counts
from holter.core.severity import Severity
from holter.core.target import Target
from holter.estimate import bounds
from holter.estimate.arc_counts import ArcCounts, count_arcs
from holter.estimate.drift import find_drift
from holter.estimate.field_profile import share_interval
from holter.estimate.mtbf_hours import mtbf_hours
from holter.estimate.predicted import predicted
from holter.estimate.profile_fit import profile_fit
from holter.evidence.evidence import Evidence, Group, Origin
from holter.evidence.tally import Tally
from holter.model.chain import UsageChain
from holter.studies.growth.curves import CURVES
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.fitting import fit_growth
from holter.studies.growth.trend import laplace_trend
from holter.studies.inputs.seeding import mills

SURE, RISK = 0.9, 0.1
SPREAD, ON_RARE_ARC, OFTEN = (0.015,) * 7, (0, 0.4, 0, 0, 0, 0, 0), (0.15,) * 7
BURSTS = pytest.mark.parametrize("burst", [None, 0.9])


@cache
def runs(chances, burst, model="looping"):
    rng, model = random.Random(1), {"looping": LOOPING, "even": EVEN}[model]
    return [walk(rng, model, 100, chances, burst) for _ in range(300)]


@BURSTS
@pytest.mark.parametrize("tested_as", ["looping", "even"])
@pytest.mark.parametrize("chances", [SPREAD, ON_RARE_ARC, OFTEN])
def test_the_predicted_interval(chances, tested_as, burst):
    chain, truth = UsageChain(LOOPING), true_reliability(LOOPING, chances)
    found = [predicted(chain, tally, SURE) for tally in runs(chances, burst, tested_as)[:100]]
    assert errs_at_most(RISK / 2, [each.interval[0] > truth for each in found])
    assert errs_at_most(RISK / 2, [each.interval[1] < truth for each in found])
    assert np.mean([each.reliability for each in found]) == pytest.approx(truth, abs=0.02)
    assert np.mean([each.interval[1] - each.interval[0] for each in found]) < 0.35


@BURSTS
def test_the_fixed_size_bounds(burst):
    truth, tallies = true_reliability(LOOPING, SPREAD), runs(SPREAD, burst)
    mtbf = 1 / (1 - truth)
    found = [assessed(LOOPING, each, confidence=SURE).use_bound for each in tallies[:150]]
    assert errs_at_most(RISK, [each.lower > truth for each in found])
    assert errs_at_most(RISK, [mtbf_hours(each, SURE).lower > mtbf for each in tallies])
    # The same bounds on the plain count would be far off, so the bursts are a real test.
    plain = [bounds.mtbf_upper(100, each.failures.total() or 1, SURE) < mtbf for each in tallies]
    assert errs_at_most(RISK, plain) == (burst is None)


@BURSTS
def test_the_verdicts_bounds_in_both_directions_however_often_they_are_read(burst):
    truth, tallies = true_reliability(LOOPING, SPREAD), runs(SPREAD, burst)
    truths, too_high, too_low = np.array([truth, 1 / (1 - truth)]), [], []
    for first in range(0, len(tallies), 5):
        so_far, lowers, uppers = Evidence(LOOPING), [], []
        for tally in tallies[first : first + 5]:
            so_far.tallies[Group(origin=Origin.DRAWN)].add(tally)
            counts = verdict_counts(so_far, Severity.MINOR)
            lowers.append(lower_bounds(counts, SURE))
            uppers.append([each or np.inf for each in upper_bounds(counts, SURE)])
        too_high.append(np.max(lowers, axis=0) > truths)
        too_low.append(np.min(uppers, axis=0) < truths)
    for errors in (*np.transpose(too_high), *np.transpose(too_low)):
        assert errs_at_most(RISK, errors)


def compared(one, other):
    evidence = Evidence(LOOPING)
    evidence.tallies[Group(build="A")], evidence.tallies[Group(build="B")] = one, other
    return compare(evidence, Target(confidence=SURE), "build", assess=lambda _: None).rows


@BURSTS
def test_comparisons_and_their_upper_bounds(burst):
    tallies, mtbf = runs(SPREAD, burst), 1 / (1 - true_reliability(LOOPING, SPREAD))
    pairs = list(map(compared, tallies[:60], tallies[60:]))
    assert errs_at_most(RISK, [one.worse or other.worse for one, other in pairs])
    uppers = [row.mtbf_upper_hours or np.inf for pair in pairs for row in pair]
    assert errs_at_most(RISK, np.array(uppers) < mtbf)
    worse, better = compared(tallies[0], runs(OFTEN, burst)[0])
    assert (worse.name, worse.worse, better.worse) == ("B", True, False)


def test_bursts_in_a_table_do_not_make_one_of_two_like_builds_worse(tmp_path):
    """Two and five failed uses in 50 are alike; eight and twenty independent failures are not."""
    model, steps = tmp_path / "model.csv", tmp_path / "steps.csv"
    arcs = [f"S{n},go,S{n + 1}" for n in range(5)]
    model.write_text("\n".join(["from,stimulus,to", *arcs]))
    rows = [
        f"{use},{arc},{'fail' if n and use < failing else 'pass'},{10 * n},{build}"
        for build, failing in (("A", 2), ("B", 5))
        for use in range(50)
        for n, arc in enumerate(arcs)
    ]
    steps.write_text("\n".join(["use,from,stimulus,to,result,time,build", *rows]))
    one, other = holter.analyze(steps, model=model, by="build").comparison.rows
    assert [(row.failures, row.incidents) for row in (one, other)] == [(8, 2), (20, 5)]
    assert not other.worse
    assert other.p_rate == pytest.approx(4 * stats.binom.sf(4, 7, 0.5))


def fit_of(chain, taken):
    taken = np.asarray(taken, dtype=float).ravel()
    return profile_fit(chain, ArcCounts(taken, 0 * taken, taken, taken))


def in_a_row(states, shares):
    rows = [f"S{n} x{k} S{n + 1} {p}" for n in range(states) for k, p in enumerate(shares)]
    return UsageChain(model_of(*rows))


@pytest.mark.parametrize(
    ("states", "shares", "uses", "trials"),
    [
        (20, [0.95, *[0.005] * 10], 320, 150),  # rare arcs
        (1000, [0.5, 0.5], 10, 60),  # too many arcs to draw in full, and G's mean is lifted
        (3, [0.5, 0.3, 0.2], 200, 300),  # the χ² tail
    ],
)
def test_the_g_test_refuses_sound_evidence_no_more_than_it_says(states, shares, uses, trials):
    chain, rng = in_a_row(states, shares), np.random.default_rng(1)
    fits = [fit_of(chain, each) for each in rng.multinomial(uses, shares, (trials, states))]
    for level in (0.001, 0.01, 0.1):
        assert errs_at_most(level, [fit.p_value < level for fit in fits])
    by_chi_square = [stats.chi2.sf(fit.statistic, fit.degrees_of_freedom) < 0.1 for fit in fits]
    assert errs_at_most(0.1, by_chi_square) != fits[0].small_counts
    askew = np.array(shares) * np.arange(1, len(shares) + 1) ** 2
    assert fit_of(chain, rng.multinomial(uses, askew / askew.sum(), states)).departs


@pytest.mark.parametrize("rare", [1, 2, 4, 20])
def test_the_simulated_p_value_is_the_binomial_tail(rare):
    chain, exact = in_a_row(1, [0.999, 0.001]), stats.binom.sf(rare - 1, 100, 0.001)
    fit = fit_of(chain, [100 - rare, rare])
    assert fit == fit_of(chain, [100 - rare, rare])
    assert fit.departs == (exact < 0.001)
    assert fit.departs or exact / 2 < fit.p_value < 2 * exact


@BURSTS
def test_sound_walks_pass_the_g_test_and_show_no_drift(burst):
    chain, truth = UsageChain(LOOPING), true_reliability(LOOPING, SPREAD)
    field, bench, drifts = runs(SPREAD, burst)[:80], runs(SPREAD, burst, "even"), []
    for used, tested in zip(field, bench, strict=False):
        evidence = evidence_of(LOOPING, Tally())
        evidence.tallies[Group(origin=Origin.OBSERVED)] = used
        evidence.tallies[Group(origin=Origin.CHOSEN)] = tested
        drifts.append(find_drift(evidence, Target(confidence=SURE)))
    assert errs_at_most(0.001, [bool(each.departures) for each in drifts])
    for found in ([each.under_profile for each in drifts], [each.under_field for each in drifts]):
        assert errs_at_most(RISK, [not e.interval[0] <= truth <= e.interval[1] for e in found])
    rng = random.Random(2)
    short = [count_arcs(chain, walk(rng, LOOPING, 8, SPREAD, burst)) for _ in range(300)]
    assert errs_at_most(RISK, [profile_fit(chain, each).p_value < RISK for each in short])


def test_the_interval_of_a_learned_share():
    counts = np.random.default_rng(1).binomial(40, 0.07, 2000)
    found = np.array([share_interval(count, 40, SURE) for count in counts])
    assert errs_at_most(RISK, (found[:, 0] > 0.07) | (found[:, 1] < 0.07))


def test_the_bound_on_faults_left_after_seeding():
    found = np.random.default_rng(1).binomial([20, 30], 0.6, (300, 2)).tolist()
    assert errs_at_most(RISK, [mills(20, k, n, SURE).others_left_upper < 30 - n for k, n in found])


def test_a_constant_rate_seldom_shows_a_trend():
    rng, ends = np.random.default_rng(1), np.arange(1.0, 11)
    times = [FailureTimes(np.sort(rng.random(12)), 1) for _ in range(1000)]
    counts = [FailureCounts(ends, rng.poisson(2, 10)) for _ in range(1000)]
    for data in (times, counts):
        assert errs_at_most(RISK, [laplace_trend(each, SURE).direction != "none" for each in data])


def growth_case(name, rng):
    """Return about 50 failures of the model, the true intensity at their end, and the faults."""
    faults, count = 60, rng.poisson(60)
    match name:
        case "musa_basic":
            times, end, intensity = rng.exponential(1, count), 2, faults * np.exp(-2)
        case "jelinski_moranda":
            times, end = rng.exponential(1, faults), 2
            intensity = np.sum(times > end)
        case "delayed_s_shaped":
            times, end, intensity = rng.gamma(2, 1, count), 4, faults * 4 * np.exp(-4)
        case "weibull":
            times, end, intensity = rng.weibull(2, count), 1.5, faults * 3 * np.exp(-2.25)
        case "musa_okumoto":  # m(t) = 20 ln(1 + t), which has no limit
            times, end, intensity = np.expm1(rng.uniform(0, 3, count)), np.expm1(3), 20 / np.exp(3)
    return FailureTimes(np.sort(times[times < end]), end), intensity, faults


@pytest.mark.parametrize("name", list(CURVES))
def test_the_intervals_of_a_growth_model_that_is_right(name, monkeypatch):
    monkeypatch.setattr("holter.studies.growth.fitting.CURVES", [name])  # the others take time
    rng, missed = np.random.default_rng(1), defaultdict(list)
    for _ in range(30 if name == "weibull" else 200):
        data, intensity, faults = growth_case(name, rng)
        if fit := fit_growth(data, confidence=SURE, predictive=False).fits.get(name):
            for figure, truth in (("present_intensity", intensity), ("total_faults", faults)):
                if found := getattr(fit, figure):
                    missed[figure].append(not found.lower <= truth <= found.upper)
    assert len(missed["present_intensity"]) > 25
    assert all(errs_at_most(RISK, errors) for errors in missed.values())
