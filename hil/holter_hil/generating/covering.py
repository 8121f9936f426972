"""The set of uses that crosses every arc in the fewest steps: the directed Chinese postman.

With each arc that ends a use led back to the start, the uses are one closed walk. The times that
it crosses each arc are a minimum-cost circulation of at least 1, and a walk with those counts is
an Euler circuit (Edmonds and Johnson 1973).
"""

from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

from holter.model.usage import Arc, UsageModel
from holter_hil.generating.routes import Routes


def covering_uses(routes: Routes) -> list[list[Arc]]:
    model, arcs = routes.model, routes.reachable_arcs()
    circuit = _euler_circuit(model, arcs, _crossings(model, arcs))
    # An arc back to the start need not end a use, so begin just after one that does.
    last = max(index for index, arc in enumerate(circuit) if arc.target in model.use_ends)
    uses: list[list[Arc]] = [[]]
    for arc in circuit[last + 1 :] + circuit[: last + 1]:
        uses[-1].append(arc)
        if arc.target in model.use_ends:
            uses.append([])
    return uses[:-1]


def _next_state(model: UsageModel, arc: Arc) -> str:
    return model.start if arc.target in model.use_ends else arc.target


def _crossings(model: UsageModel, arcs: list[Arc]) -> list[int]:
    """The constraints are those of a network, so the simplex method's answer is whole."""
    index = {state: number for number, state in enumerate(model.states)}
    rows = [index[arc.source] for arc in arcs] + [index[_next_state(model, arc)] for arc in arcs]
    flows = (np.repeat([1.0, -1.0], len(arcs)), (rows, np.tile(np.arange(len(arcs)), 2)))
    balance = sparse.csr_array(flows, shape=(len(index), len(arcs)))
    result = optimize.linprog(  # type: ignore[call-overload]  # the stubs lack sparse A_eq
        np.ones(len(arcs)),
        A_eq=balance,
        b_eq=np.zeros(len(index)),
        bounds=(1, None),
        method="highs-ds",
    )
    assert result.x is not None  # a checked model has a way to an end from every state
    return [round(count) for count in result.x]


def _euler_circuit(model: UsageModel, arcs: list[Arc], crossings: list[int]) -> list[Arc]:
    """Hierholzer's algorithm."""
    unused: defaultdict[str, list[Arc]] = defaultdict(list)
    for arc, count in zip(reversed(arcs), reversed(crossings), strict=True):
        unused[arc.source] += [arc] * count
    trail: list[Arc] = []
    state, circuit = model.start, []
    while unused[state] or trail:
        if unused[state]:
            trail.append(unused[state].pop())
            state = _next_state(model, trail[-1])
        else:
            circuit.append(trail.pop())
            state = circuit[-1].source
    return circuit[::-1]
