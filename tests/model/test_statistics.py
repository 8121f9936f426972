import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from holter.core.errors import InputError
from holter.model.read import read_model
from holter.model.statistics import describe, mean_first_passage
from holter.model.usage import Arc, UsageModel
from support import EXAMPLES


@pytest.fixture(autouse=True, scope="module")
def no_simulated_cover():
    with pytest.MonkeyPatch.context() as patch:  # it is tested elsewhere, and takes a while
        patch.setattr("holter.model.cover._MOST_STEPS", 0)
        yield


def example(name):
    return describe(read_model(EXAMPLES / f"{name}.csv"))


def model_of(*rows):
    arcs = tuple(Arc(*row[:3]) for row in rows)
    return UsageModel("test", rows[0][0], arcs, {"default": tuple(row[3] for row in rows)})


@pytest.mark.parametrize(
    ("name", "occupancy"),
    [
        ("diamond", [1 / 3, 1 / 10, 7 / 30, 1 / 3]),
        ("five_state", [0.1875, 0.191576, 0.235734, 0.197690, 0.1875]),
    ],
)
def test_published_occupancy(name, occupancy):
    assert list(example(name).states_frame().occupancy) == approx(occupancy, abs=5e-7)


def test_prowell_2000():
    statistics = example("parallel_arcs")
    states = statistics.states_frame().loc[["Enter", "A", "B", "C"]]
    assert list(states.visits_per_use) == approx([1, 16 / 13, 16 / 13, 12 / 13])
    assert list(states.visits_variance) == approx([0, 0.2840, 2.556, 0.4970], rel=2e-4)
    assert list(states.probability_per_use) == approx([1, 1, 4 / 7, 3 / 4])
    assert statistics.use_length_mean == approx(57 / 13)
    shares = {"a": 0.2807, "b": 0.2807, "c": 0.2105, "e": 0.1754, "f": 0.05263}
    assert dict(statistics.stimuli_frame().occupancy) == approx(shares, abs=5e-5)


def test_diamond_by_hand():
    statistics = example("diamond")
    assert statistics.entropy_bits == approx(-(0.3 * math.log2(0.3) + 0.7 * math.log2(0.7)) / 3)
    assert (statistics.use_length_mean, statistics.use_length_variance) == approx((2, 0))
    state = statistics.to_dict()["states"]["B"]
    assert (state["steps_between_visits"], state["uses_until_visit"]) == approx((10, 1 / 0.3))
    first_arc = statistics.arcs_frame().iloc[0]
    assert (first_arc.stimulus, first_arc.occupancy) == ("left", approx(0.15))


@given(st.integers(0, 10**6), st.integers(1, 7), st.integers(0, 2))
def test_agrees_with_the_textbook_formulas(seed, inner, ends):
    random, size = np.random.default_rng(seed), inner + ends
    hops = np.zeros((size, size))
    hops[:inner] = random.dirichlet(np.full(size, 2), inner)
    hops[inner:, 0] = 1
    rows = [(f"s{i}", "go", f"s{j}", hops[i, j]) for i in range(inner) for j in range(size)]
    statistics = describe(model_of(*rows))
    figures = statistics.state_figures

    within_use = hops[:inner, :inner].copy()
    within_use[:, 0] *= bool(ends)
    n = np.linalg.inv(np.eye(inner) - within_use)
    length = n.sum(axis=1)
    assert figures["occupancy"] @ hops == approx(figures["occupancy"])
    assert figures["occupancy"].sum() == approx(1)
    assert figures["visits_per_use"][:inner] == approx(n[0])
    assert figures["probability_per_use"][:inner] == approx(n[0] / n.diagonal())
    assert figures["visits_variance"][:inner] == approx(n[0] * (2 * n.diagonal() - 1) - n[0] ** 2)
    assert statistics.use_length_mean == approx(length[0])
    assert statistics.use_length_variance == approx((2 * n @ length - length - length**2)[0])
    for target in range(size):
        avoiding = hops * (np.arange(size) != target)
        passage = np.linalg.solve(np.eye(size) - avoiding, np.ones(size))
        assert list(mean_first_passage(statistics.model, f"s{target}").values()) == approx(passage)
        assert figures["steps_to_first_visit"][target] == approx(passage[0] if target else 0)


def test_a_state_that_is_never_visited():
    model = model_of(("A", "go", "End", 1), ("A", "odd", "B", 0), ("B", "go", "End", 1))
    state = describe(model).to_dict()["states"]["B"]
    assert (state["probability_per_use"], state["uses_until_visit"]) == (0, None)
    with pytest.raises(InputError, match="no use reaches 'B'"):
        mean_first_passage(model, "B")


def test_uses_too_long_to_compute_are_refused_not_misjudged():
    with pytest.raises(InputError, match="too long"):
        describe(model_of(("A", "stay", "A", 1 - 1e-15), ("A", "go", "End", 1e-15)))


def test_costly_figures_of_a_large_model_wait_to_be_asked_for(monkeypatch):
    monkeypatch.setattr("holter.model.statistics.MAX_STATES_IN_FULL", 3)
    model = read_model(EXAMPLES / "parallel_arcs.csv")
    assert describe(model).to_dict()["states"]["B"]["probability_per_use"] is None
    assert describe(model, full=True).states_frame().probability_per_use["B"] == approx(4 / 7)


def test_a_named_profile():
    model = read_model(Path(__file__).parents[1] / "data/examples/model_v1.toml")
    assert describe(model, "night").use_length_mean == approx((10 + 1) / 0.9)
