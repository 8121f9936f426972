"""Growth models against published values, and against textbook likelihoods written afresh."""

import json
from math import exp, inf, log

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy

from holter.core.errors import InputError
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.fitting import fit_growth
from holter.studies.growth.musa import musa_prediction
from holter.studies.growth.optimum import maximise
from holter.studies.growth.prequential import prequential_scores
from holter.studies.growth.trend import laplace_trend
from support import shared_data

HALF_CHI_SQUARE = 3.841458820694124 / 2
FORMS = {  # mean and intensity
    "musa_basic": (
        lambda t, nu, rate: -nu * np.expm1(-rate * t / nu),
        lambda t, nu, rate: rate * np.exp(-rate * t / nu),
    ),
    "musa_okumoto": (
        lambda t, rate, theta: np.log1p(rate * theta * t) / theta,
        lambda t, rate, theta: rate / (1 + rate * theta * t),
    ),
    "delayed_s_shaped": (
        lambda t, a, b: a * (1 - (1 + b * t) * np.exp(-b * t)),
        lambda t, a, b: a * b * b * t * np.exp(-b * t),
    ),
    "weibull": (
        lambda t, a, s, c: -a * np.expm1(-((t / s) ** c)),
        lambda t, a, s, c: a * c / s * (t / s) ** (c - 1) * np.exp(-((t / s) ** c)),
    ),
}


def load(name, end=None):
    table = np.loadtxt(shared_data(f"failures/{name}.csv"), delimiter=",", skiprows=1)
    if name == "tohma":
        return FailureCounts(table[:, 1], table[:, 2])
    return FailureTimes(table[table[:, 2] <= end, 2], end)


def textbook(model, data, values):
    if model == "jelinski_moranda":
        rates = values[1] * (values[0] - np.arange(data.failures + 1))
        return np.log(rates[:-1]).sum() - rates @ np.diff([0, *data.times, data.end])
    mean, intensity = FORMS[model]
    if isinstance(data, FailureTimes):
        return np.log(intensity(data.times, *values)).sum() - mean(data.end, *values)
    expected = np.diff(mean(np.append(0, data.ends), *values))
    return np.sum(xlogy(data.counts, expected) - expected - gammaln(data.counts + 1))


def greatest(likelihood, start):
    with np.errstate(all="ignore"):
        return -minimize(
            lambda logs: np.fmin(-likelihood(np.exp(logs)), 1e99),
            np.log(start),
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-9},
        ).fun


def values_of(fit):
    return [each.value for each in fit.parameters.values()]


@pytest.mark.parametrize(
    ("name", "end", "basic", "logarithmic", "jelinski", "laplace"),
    [
        ("ntds", 250, (33.993503, -82.690150), (0.19074574, 0.04273984, -83.087378),
         (31.215872, -81.895792), -2.44704),
        ("sys1", 88682, (142.880914, -974.806533), (0.01090073, 0.02318634, -967.801252),
         (141.902892, -973.267066), -9.10666),
        ("sys1", 91208, (141.933135, -975.363738), (0.01109166, 0.02364466, -968.951040),
         (141.007066, -973.751872), -9.23684),
        ("tohma", 111, (497.294737, -359.877725), (14.911373, 0.00439207, -412.646158),
         None, None),
    ],
)  # fmt: skip
def test_known_values_and_a_general_optimiser(name, end, basic, logarithmic, jelinski, laplace):
    data = load(name, end)
    result = fit_growth(data, predictive=False)
    for model, expected in (("musa_basic", basic), ("jelinski_moranda", jelinski)):
        if expected:
            fit = result.fits[model]
            assert (fit.total_faults.value, fit.log_likelihood) == approx(expected, abs=1e-6)
    fit = result.fits["musa_okumoto"]
    assert values_of(fit) == approx(logarithmic[:2], rel=5e-8, abs=1e-8)
    assert fit.log_likelihood == approx(logarithmic[2], abs=1e-6)
    assert laplace is None or result.trend.laplace == approx(laplace, abs=1e-5)
    assert len(result.fits) == (5 if jelinski else 4)
    for model, fit in result.fits.items():
        assert textbook(model, data, values_of(fit)) == approx(fit.log_likelihood, abs=1e-8)
        found = greatest(lambda at, m=model: textbook(m, data, at), np.array(values_of(fit)) * 1.3)
        assert found == approx(fit.log_likelihood, abs=1e-7)


@pytest.mark.parametrize(("name", "end"), [("sys1", 91208), ("tohma", 111)])
def test_each_interval_ends_where_the_profile_likelihood_has_fallen_enough(name, end):
    data = load(name, end)
    for model, fit in fit_growth(data, predictive=False).fits.items():
        for at, estimate in enumerate(fit.parameters.values()):
            for bound in {estimate.lower, estimate.upper} - {0, inf, data.failures}:
                found = greatest(
                    lambda rest, m=model, i=at, b=bound: textbook(m, data, np.insert(rest, i, b)),
                    np.delete(values_of(fit), at),
                )
                assert fit.log_likelihood - found == approx(HALF_CHI_SQUARE, abs=0.01), model


def test_weak_growth_leaves_the_faults_without_an_upper_bound():
    fit = fit_growth(FailureTimes([1, 3, 6, 10, 15, 21], 24), predictive=False).fits["musa_basic"]
    assert fit.log_likelihood - (6 * log(6 / 24) - 6) < HALF_CHI_SQUARE  # a constant rate will do
    assert fit.total_faults.upper == fit.faults_left.upper == inf
    assert fit.present_intensity.upper < inf


def test_forecasts_follow_from_the_parameters():
    result = fit_growth(load("ntds", 250), mission=5, objective_intensity=0.01)
    for model, (mean, intensity) in FORMS.items():
        fit, values = result.fits[model], values_of(result.fits[model])
        assert fit.mean([0, 99, 400]) == approx(mean(np.array([0, 99, 400]), *values))
        assert fit.intensity(99) == approx(intensity(99, *values))
        assert 1 / fit.present_mtbf.value == approx(intensity(250, *values))
        assert fit.mission_reliability.value == approx(exp(26 - mean(255, *values)))
        reached = 250 + fit.to_objective.further_time
        assert intensity(reached, *values) == approx(0.01)
        assert fit.to_objective.further_failures == approx(mean(reached, *values) - 26)
        assert model == "musa_okumoto" or fit.faults_left.value == approx(values[0] - 26)
    fit = result.fits["jelinski_moranda"]
    total, phi = values_of(fit)
    assert fit.mission_reliability.value == approx(exp(-5 * phi * (total - 26)))
    assert fit.to_objective.further_time == approx(log(phi * (total - 26) / 0.01) / phi)
    assert result.ranking_by_aic[0] == "delayed_s_shaped"
    assert (len(result.ranking_by_prediction), result.predictions) == (5, 13)


def test_a_prediction_uses_only_the_past():
    # Five even gaps show no growth, so the sixth is predicted at their constant rate.
    scores, count = prequential_scores(FailureTimes([2, 4, 6, 8, 10, 16], 16), ["musa_basic"])
    assert (scores["musa_basic"], count) == (approx(log(0.5) - 3), 1)
    scores, _ = prequential_scores(FailureCounts(range(1, 7), [2] * 5 + [3]), ["musa_basic"])
    assert scores["musa_basic"] == approx(log(2**3 / 6) - 2)


@pytest.mark.parametrize("cut", range(4, 22))
def test_early_ntds_shows_no_growth(cut):
    times = load("ntds", 250).times[:cut]
    models = fit_growth(FailureTimes(times, times[-1]), predictive=False).models
    assert "no growth" in models["musa_basic"].no_fit
    assert "no growth" in models["musa_okumoto"].no_fit
    assert hasattr(models["jelinski_moranda"], "no_fit") == (
        times.mean() >= (cut + 1) * times[-1] / (2 * cut)
    )


def test_sheet_j4_shows_no_growth():
    book = openpyxl.load_workbook(shared_data("failures/model_data.xlsx"), True, data_only=True)
    table = np.array([row[:2] for row in book["J4"].values][1:], dtype=float)
    book.close()
    models = fit_growth(FailureCounts(*table.T), predictive=False).models
    assert "no growth" in models["musa_basic"].no_fit
    assert "no growth" in models["musa_okumoto"].no_fit


def test_laplace_on_equal_intervals_has_the_textbook_form():
    expected = (0 * 9 + 1 * 4 + 2 * 2 + 3 * 1 - 1.5 * 16) / (16 * (4**2 - 1) / 12) ** 0.5
    trend = laplace_trend(FailureCounts([1, 2, 3, 4], [9, 4, 2, 1]))
    assert (trend.laplace, trend.direction) == (approx(expected), "growth")


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 60), min_size=1, max_size=12), st.integers(1, 200))
def test_the_unit_changes_nothing_and_no_fit_is_true(gaps, tail):
    times, end, n = np.cumsum(gaps), sum(gaps) + tail, len(gaps)
    small, large = (
        fit_growth(FailureTimes(times * unit, end * unit), predictive=False) for unit in (1e-3, 1e9)
    )
    assert ("musa_basic" in small.fits) == (0 < 2 * times.sum() < n * end)
    assert ("jelinski_moranda" in small.fits) == (0 < 2 * times.sum() < (n + 1) * end)
    assert ("delayed_s_shaped" in small.fits) == (times[0] > 0 and 3 * times.sum() < 2 * n * end)
    assert small.fits.keys() == large.fits.keys()
    for name, fit in small.fits.items():
        other = large.fits[name]
        assert fit.log_likelihood == approx(other.log_likelihood + n * log(1e12))
        assert fit.present_intensity.upper == approx(other.present_intensity.upper * 1e12, 1e-3)


@pytest.mark.parametrize(
    ("data", "fitted"),
    [
        (FailureTimes([], 0), 0),
        (FailureTimes([], 10), 0),
        (FailureTimes([0, 0], 0), 0),
        (FailureTimes([5], 5), 0),
        (FailureTimes([1], 100), 4),
        (FailureTimes([3, 3, 3], 100), 4),
        (FailureTimes([0, 1, 1, 2, 4, 9, 20], 60), 2),
        (FailureTimes([1e-3, 2e-3, 5e-3], 1e9), 5),
        (FailureCounts([], []), 0),
        (FailureCounts([1, 2], [0, 0]), 0),
        (FailureCounts([1, 2, 3], [7, 0, 0]), 0),
        (FailureCounts([1, 2], [7, 2]), 3),
    ],
)
@pytest.mark.filterwarnings("error")
def test_awkward_data_give_strict_json(data, fitted):
    result = fit_growth(data, mission=1, objective_intensity=1e-6)
    assert len(result.fits) == fitted
    assert len(json.loads(json.dumps(result.to_dict(), allow_nan=False))["models"]) == 5
    for fit in result.fits.values():
        for each in (*fit.parameters.values(), fit.present_mtbf, fit.mission_reliability):
            assert each.lower <= each.value <= each.upper


def test_100_000_failures_give_back_the_shape_that_made_them():
    times = np.sort(np.random.default_rng(1).weibull(0.8, 100_000))
    best = maximise("weibull", FailureTimes(times[times < 4], 4))
    assert (best.curve.shape, exp(best.z)) == approx((0.8, 4**0.8), rel=0.02)


def test_musa_prediction():
    found = musa_prediction(
        execution_frequency=50,
        exposure_ratio=4e-7,
        inherent_faults=95,
        reduction_factor=0.95,
        objective_intensity=0.00019,
    )
    assert (found.initial_intensity, found.total_failures) == approx((0.0019, 100))
    assert found.to_objective.further_failures == approx(90)
    assert found.to_objective.further_time == approx(100 / 0.0019 * log(10))


@pytest.mark.parametrize(
    "make",
    [
        lambda: FailureTimes([2, 1], 3),
        lambda: FailureTimes([1, 4], 3),
        lambda: FailureTimes([np.nan], 3),
        lambda: FailureCounts([1, 1], [1, 1]),
        lambda: FailureCounts([1], [0.5]),
        lambda: fit_growth(FailureTimes([1], 3), mission=-1),
    ],
)
def test_bad_input_is_refused(make):
    with pytest.raises(InputError):
        make()
