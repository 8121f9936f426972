import numpy as np
import pytest

from holter.model.read import read_model
from holter_hil.pacemaker import MODEL_PATH

MODEL = read_model(MODEL_PATH)
PROBABILITY = dict(zip(MODEL.arcs, MODEL.probabilities(), strict=True))


def test_scenarios_have_the_published_probabilities():
    scenarios = {
        arc.target.partition(".")[0]: probability
        for arc, probability in PROBABILITY.items()
        if arc.source == "Listening"
    }
    assert scenarios == pytest.approx(
        {"Programming": 0.01, "AVI": 0.29, "AAT": 0.15, "AAI": 0.20, "VVI": 0.15, "VVT": 0.20}
    )


def test_a_use_has_about_twenty_steps():
    index = {state: number for number, state in enumerate(MODEL.states)}
    matrix = np.eye(len(index))
    for arc, probability in PROBABILITY.items():
        matrix[index[arc.source], index[arc.target]] -= probability
    steps = np.linalg.solve(matrix, [state not in MODEL.ends for state in MODEL.states])
    assert 19 < steps[0] < 21


def test_it_is_large_enough_and_every_arc_has_a_requirement():
    assert len(MODEL.states) >= 15
    assert MODEL.warnings == ()
    assert all(MODEL.details_of(arc).requirements for arc in MODEL.arcs)
