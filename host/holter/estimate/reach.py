"""What can be reached from the start. Decided on the graph, since a tiny chance rounds to zero."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

from holter.model.chain import UsageChain

Mask = NDArray[np.bool_]


def reachable_states(graph: sparse.csr_array) -> Mask:
    """Mark the states that some path from state 0 leads to."""
    reached = np.zeros(graph.shape[0], dtype=np.bool_)
    reached[csgraph.breadth_first_order(graph, 0, return_predecessors=False)] = True
    return reached


def arcs_in_profile(chain: UsageChain) -> Mask:
    """Mark the arcs that a use drawn from the profile can cross."""
    possible = chain.probabilities > 0
    if possible.all():
        return possible
    return possible & reachable_states(chain.transient(chain.probabilities))[chain.sources]
