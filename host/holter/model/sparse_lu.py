"""LU factors of I − Q for a large chain, and what it would cost to find them."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from holter.model.matrices import Vector

CHEAP_PRODUCTS = 300  # LU goes first if it costs no more than this many products with Q


def factorize(
    transient: sparse.csr_array, transpose: bool, dense_states: int
) -> Callable[[Vector], Vector] | None:
    """Return a solver, or None if the matrix is singular."""
    size = transient.shape[0]
    if size <= dense_states:
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            factors = linalg.lu_factor((np.eye(size) - transient.toarray()).T, check_finite=False)
        if not factors[0].diagonal().all():
            return None
        return lambda rhs: np.asarray(
            linalg.lu_solve(factors, rhs, trans=0 if transpose else 1, check_finite=False)
        )
    system = (sparse.eye_array(size, format="csr") - transient).T.tocsc()
    try:
        # Small panels suit the thin factors of a chain, and halve the time.
        lu = splu(system, diag_pivot_thresh=0.0, panel_size=2, relax=2)
    except RuntimeError:  # SuperLU's way to say "singular"
        return None
    # The type stubs leave out the second argument.
    return lambda rhs: lu.solve(rhs, "N" if transpose else "T")  # type: ignore[call-overload]


def lu_cost(transient: sparse.csr_array) -> float:
    """Estimate the work of LU, in products with Q, from the envelope of the reordered matrix."""
    pattern = (transient.indptr, transient.indices)
    return _pattern_cost(*(part.astype(np.int32, copy=False).tobytes() for part in pattern))


@lru_cache(maxsize=4)  # the same arcs are solved again and again, with other weights
def _pattern_cost(row_starts: bytes, column_numbers: bytes) -> float:
    lengths = np.diff(np.frombuffer(row_starts, np.int32)).astype(np.intp)
    size, columns = len(lengths), np.frombuffer(column_numbers, np.int32)
    rows, product_work = np.arange(size, dtype=np.int32).repeat(lengths), size + len(columns)
    # A state that very many arcs touch is eliminated last, and fills in almost nothing.
    degree = lengths + np.bincount(columns, minlength=size)
    hub = degree > 10 * np.sqrt(size)
    kept = ~(hub[rows] | hub[columns])
    rows, columns = rows[kept], columns[kept]

    def cost(rows: NDArray[np.int32], columns: NDArray[np.int32]) -> float:
        width = np.zeros(size, dtype=rows.dtype)
        np.maximum.at(width, np.maximum(rows, columns), np.abs(rows - columns))
        return float(np.square(width, dtype=np.float64).sum() / product_work)

    if (as_given := cost(rows, columns)) <= CHEAP_PRODUCTS:
        return as_given
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    position = np.argsort(csgraph.reverse_cuthill_mckee(pattern)).astype(np.int32)
    return min(as_given, cost(position[rows], position[columns]))
