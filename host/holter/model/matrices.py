"""A chain's matrices, and the paths through them.

A small matrix is dense. SciPy's sparse ones take far longer to load than a small model takes to
solve, so they are loaded only for a large model.
"""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from scipy import sparse

Vector = NDArray[np.float64]
Matrix: TypeAlias = "NDArray[np.float64] | sparse.csr_array"
States = NDArray[np.integer]

DENSE_STATES = 99  # from 100 OpenBLAS uses threads, which crawl on a busy machine


def matrix_of(size: int, weights: Vector, sources: States, targets: States) -> Matrix:
    """Return states × states, where the weights of parallel arcs are added."""
    if size <= DENSE_STATES:
        matrix = np.zeros((size, size))
        np.add.at(matrix, (sources, targets), weights)
        return matrix
    from scipy import sparse

    return sparse.csr_array((weights, (sources, targets)), shape=(size, size))


def reachable_states(graph: Matrix) -> NDArray[np.bool_]:
    """Mark the states that some path from state 0 leads to."""
    if isinstance(graph, np.ndarray):
        return np.asarray(_paths(graph)[0])
    from scipy.sparse import csgraph

    reached = np.zeros(graph.shape[0], dtype=np.bool_)
    reached[csgraph.breadth_first_order(graph, 0, return_predecessors=False)] = True
    return reached


def strong_parts(graph: Matrix) -> States:
    """Number the sets of states that all lead to each other, from 0. Return each state's set."""
    if isinstance(graph, np.ndarray):
        paths = _paths(graph)
        first_states = (paths & paths.T).argmax(axis=1)
        return np.unique(first_states, return_inverse=True)[1]
    from scipy.sparse import csgraph

    return csgraph.connected_components(graph, connection="strong")[1]


def _paths(graph: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Mark where a path leads from the row's state to the column's (Warshall 1962)."""
    paths: NDArray[np.bool_] = (graph != 0) | np.eye(len(graph), dtype=np.bool_)
    for via in range(len(graph)):
        paths |= paths[:, via, None] & paths[via]
    return paths
