"""The covering uses are legal, cross every arc, and are as short as any can be."""

from collections import deque

import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter import Arc, UsageModel, read_model
from holter_hil.generating.covering import covering_uses
from holter_hil.generating.routes import Routes
from holter_hil.pacemaker import MODEL_PATH
from support import EXAMPLES


@st.composite
def models(draw):
    size = draw(st.integers(1, 4))
    states = [f"s{number}" for number in range(size)]
    last = draw(st.sampled_from(["end", "s0"]))
    pairs = [*zip(states, [*states[1:], last], strict=True)]
    targets = st.sampled_from([*states, last])
    pairs += draw(st.lists(st.tuples(st.sampled_from(states), targets), max_size=5))
    arcs = tuple(Arc(a, f"x{number}", b) for number, (a, b) in enumerate(pairs))
    chances = tuple(1 / sum(arc.source == other.source for other in arcs) for arc in arcs)
    return UsageModel("random", "s0", arcs, {"default": chances})


def fewest_steps(model):
    """Search breadth first over the state and the set of arcs crossed."""
    waiting, seen = deque([(model.start, frozenset(), 0)]), set()
    while True:
        state, crossed, steps = waiting.popleft()
        for arc in (arc for arc in model.arcs if arc.source == state):
            ends = arc.target in model.use_ends
            after = (model.start if ends else arc.target, crossed | {arc})
            if ends and len(after[1]) == len(model.arcs):
                return steps + 1
            if after not in seen:
                seen.add(after)
                waiting.append((*after, steps + 1))


def checked_uses(model):
    uses = covering_uses(Routes(model, "default"))
    for use in uses:
        assert [arc.source for arc in use] == [model.start, *(arc.target for arc in use[:-1])]
        assert [arc.target in model.use_ends for arc in use] == [False] * (len(use) - 1) + [True]
    assert {arc for use in uses for arc in use} == set(model.arcs)
    return uses


@given(models())
def test_no_shorter_set_covers_every_arc(model):
    assert sum(map(len, checked_uses(model))) == fewest_steps(model)


@pytest.mark.parametrize("path", [MODEL_PATH, EXAMPLES / "parallel_arcs.csv"])
def test_real_models_are_covered(path):
    assert checked_uses(read_model(path))
