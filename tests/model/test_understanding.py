"""Arcs, stimuli, cover and sensitivity, each against another method."""

import math

import numpy as np
import pytest
from pytest import approx

from holter import Arc, UsageModel, describe


def model_of(arcs, probabilities):
    return UsageModel("m", arcs[0].source, tuple(arcs), {"default": tuple(probabilities)})


def random_model(seed, ends):
    random, states = np.random.default_rng(seed), ["A", "B", "C"]
    targets = states + ["X", "Y"][:ends]
    arcs = [Arc(a, str(random.integers(4)), b) for a in states for b in targets]
    return model_of(arcs, random.dirichlet(np.full(len(targets), 3), 3).ravel().tolist())


@pytest.mark.parametrize("ends", [0, 1, 2])
def test_sensitivity_against_finite_differences(monkeypatch, ends):
    monkeypatch.setattr("holter.model.sensitivity._BLOCK_ENTRIES", 30)
    monkeypatch.setattr("holter.model.cover._MOST_STEPS", 0)
    model = random_model(ends, ends)
    found = describe(model).to_dict()["arcs"]
    for n, arc in enumerate(model.arcs):
        sides = []
        for change in (-1e-5, 1e-5):
            p = np.array(model.probabilities())
            p[n] *= math.exp(change)
            siblings = [other.source == arc.source for other in model.arcs]
            p[siblings] /= p[siblings].sum()
            sides.append(describe(model_of(model.arcs, p)))
        low, high = sides
        length = math.log(high.use_length_mean / low.use_length_mean) / 2e-5
        shares = (high.state_figures["occupancy"] - low.state_figures["occupancy"]) / 2e-5
        most = np.abs(shares).argmax()
        assert found[n]["use_length_sensitivity"] == approx(length, abs=1e-8)
        assert found[n]["occupancy_sensitivity"] == approx(shares[most], abs=1e-8)
        assert found[n]["most_moved"] == model.states[most]


@pytest.mark.parametrize("ends", [0, 2])
def test_arcs_and_stimuli_against_a_dense_chain_of_arcs(ends):
    model = random_model(7, ends)
    arcs, p, found = model.arcs, np.array(model.probabilities()), describe(model).to_dict()
    first = p * [arc.source == model.start for arc in arcs]
    last = np.array([arc.target in model.use_ends for arc in arcs])
    onward = np.array([[a.target == b.source for b in arcs] for a in arcs]) * p * ~last[:, None]
    cycle, unit = onward + np.outer(last, first), np.eye(len(arcs))
    sets = [(unit[n], figures) for n, figures in enumerate(found["arcs"])]
    sets += [
        (np.array([a.stimulus == s for a in arcs]) * 1.0, f) for s, f in found["stimuli"].items()
    ]
    for chosen, figures in sets:
        mean = np.linalg.solve(unit - onward, chosen)
        square = np.linalg.solve(unit - onward, chosen * (2 * mean - 1))
        other = (1 - chosen)[:, None]
        chance = np.linalg.solve(unit - other * onward, chosen)
        steps = np.linalg.solve(unit - other * cycle, 1 + (1 - chosen) * last * bool(ends))
        assert figures["visits_variance"] == approx(first @ square - (first @ mean) ** 2)
        assert figures["probability_per_use"] == approx(first @ chance)
        assert figures["steps_to_first_visit"] == approx(first @ steps)


def test_cover_against_the_coupon_collector():
    cover = describe(model_of([Arc("A", str(n), "B") for n in range(10)], [0.1] * 10)).cover
    mean = 10 * sum(1 / n for n in range(1, 11))
    assert cover.mean_at_least <= mean <= cover.mean_at_most < 1.2 * mean
    assert cover.simulated.mean == approx(mean, abs=3 * cover.simulated.standard_error)

    def done_by(uses):
        return sum((-1) ** n * math.comb(10, n) * (1 - n / 10) ** uses for n in range(11))

    assert done_by(cover.quantile_95_at_most) >= 0.95 > done_by(cover.quantile_95_at_most - 2)
    assert done_by(cover.simulated.quantile_95) == approx(0.95, abs=0.02)


def test_cover_of_rare_certain_and_unreachable_arcs():
    arcs = [Arc("A", "usual", "B"), Arc("A", "rare", "B"), Arc("A", "no", "C"), Arc("C", "x", "B")]
    cover = describe(model_of(arcs, [1 - 1e-9, 1e-9, 0, 1])).cover
    assert cover[:5] == (2, approx(1e9), approx(1e9), approx(math.log(20) * 1e9), None)
    assert describe(model_of(arcs[:1], [1])).cover[:5] == (1, 1, 1, 1, (1000, 1, 0, 1))
