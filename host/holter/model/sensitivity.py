"""Which probabilities matter: exact derivatives with respect to the log of an arc's odds.

Raising the odds p/(1 − p) of one arc shrinks the other arcs of its state in proportion. For any
sum over a use, the derivative is then the arc's crossings per use, times the change that one
crossing makes to the sum expected (Cao and Chen 1997).
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from holter.model.chain import UsageChain
from holter.model.solve import Vector, column_solver

_BLOCK_ENTRIES = 1 << 21


def use_length_sensitivity(chain: UsageChain) -> Vector:
    """Return, for each arc, d log(mean use length) / d log(odds)."""
    change = 1 + chain.after(chain.steps_left) - chain.steps_left[chain.sources]
    return np.where(chain.probabilities < 1, chain.arc_visits * change / chain.use_length_mean, 0)


def occupancy_sensitivity(chain: UsageChain) -> tuple[Vector, NDArray[np.intp]]:
    """Return, for each arc, the largest dπ / d log(odds) in size, and the state that has it."""
    size, arcs = chain.state_count, np.arange(len(chain.sources))
    solver = column_solver(chain.transient(chain.probabilities))
    # A return to the start is a visit of the next use.
    counted = ~chain.finishes | chain.is_end[chain.targets]
    arrives = sparse.csc_array((counted * 1.0, (arcs, chain.targets)), shape=(len(arcs), size))
    leaves = sparse.csr_array((chain.probabilities, (chain.sources, arcs)), shape=(size, len(arcs)))
    weights = chain.arc_visits * (chain.probabilities < 1) / chain.visits.sum()
    largest, states = np.zeros(len(arcs)), np.zeros(len(arcs), dtype=np.intp)
    width = int(np.clip(_BLOCK_ENTRIES // len(arcs), 1, 128))
    for first in range(0, size, width):
        block = slice(first, first + width)
        # π is a ratio: visits to the state, over visits to all.
        gain = arrives[:, block].toarray() - np.outer(counted, chain.occupancy[block])
        to_come = solver(leaves @ gain)
        gain += to_come[chain.targets] * ~chain.finishes[:, None] - to_come[chain.sources]
        best = np.abs(gain).argmax(axis=1)
        slope = gain[arcs, best] * weights
        better = np.abs(slope) > np.abs(largest)
        largest[better], states[better] = slope[better], first + best[better]
    return largest, states
