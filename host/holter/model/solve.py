"""Solve (I − Q)x = b for the transient part Q of a chain, without forming N = (I − Q)⁻¹.

No one solver serves. LU is quick on small or narrow chains and copes with very long uses, but
fills in on well-mixed ones, where a Krylov method needs only a few dozen products.

Residuals are judged row by row, each against that row's own terms, so an entry of 1e-12 keeps
its digits beside entries of 1.
"""

import warnings
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from holter.core.errors import InputError
from holter.model.krylov import krylov

Vector = NDArray[np.float64]
Solver = Callable[[Vector], Vector]

_DENSE_STATES = 99
_DENSE_INVERSE_STATES = 3000
_CHEAP_LU_PRODUCTS = 300  # LU goes first if it costs no more than this many products with Q
_KRYLOV_ITERATIONS = (100, 5000)  # the least and the most that one round is given
_ROUNDS = 30  # each gains about ten decimal orders on the entries that are still wrong
_EPSILON = float(np.finfo(np.float64).eps)
_NEGLIGIBLE = 1e-100  # smaller residuals are not chased


class UnsolvableError(InputError):
    """The chain's equations have no solution that can be computed accurately."""

    def __init__(self) -> None:
        super().__init__(
            "the chain cannot be solved: some uses never end, or run too long to compute with;"
            " look for a loop whose ways out all have tiny probabilities"
        )


def solve(transient: sparse.csr_array, rhs: Vector, *, transpose: bool = False) -> Vector:
    """Return x with (I − Q)x = rhs, or (I − Q)ᵀx = rhs. A matrix is solved column by column."""
    rhs = np.asarray(rhs, dtype=np.float64)
    if rhs.ndim == 2:
        return np.column_stack([solve(transient, part, transpose=transpose) for part in rhs.T])
    if not rhs.any():
        return np.zeros_like(rhs)
    matrix = transient.T.tocsr() if transpose else transient
    solution = None
    if len(rhs) > _DENSE_STATES and (cost := _lu_cost(transient)) > _CHEAP_LU_PRODUCTS:
        iterations = int(np.clip(cost / 100, *_KRYLOV_ITERATIONS))
        solution = _refined(matrix, rhs, partial(krylov, matrix, iterations))
    if solution is None:
        solution = _refined(matrix, rhs, _factorize(transient, transpose))
    if solution is None:
        raise UnsolvableError
    return solution


def column_solver(transient: sparse.csr_array) -> Solver:
    """Return a function from B to NB, for when there are very many columns to solve."""
    return _factorize(transient, False, dense_states=_DENSE_INVERSE_STATES)


def inverse_entries(
    transient: sparse.csr_array, rows: NDArray[np.int32], columns: NDArray[np.int32]
) -> Vector:
    """Return N[rows, columns]. This costs one solve a state."""
    size, solver = transient.shape[0], column_solver(transient)
    entries = np.empty(len(rows))
    for first in range(0, size, 128):
        block = solver(np.eye(size, min(128, size - first), -first))
        inside = (first <= columns) & (columns < first + 128)
        entries[inside] = block[rows[inside], columns[inside] - first]
    return entries


def inverse_diagonal(transient: sparse.csr_array) -> Vector:
    states = np.arange(transient.shape[0], dtype=np.int32)
    return inverse_entries(transient, states, states)


def _refined(matrix: sparse.csr_array, rhs: Vector, solver: Solver) -> Vector | None:
    """Correct a solution until every row's residual is mere rounding; None if it never is."""
    rounding = _EPSILON * (8 + np.diff(matrix.indptr))
    scale = np.abs(rhs).max()
    rhs = rhs / scale
    solution = np.zeros_like(rhs)
    residual = rhs
    for _ in range(_ROUNDS):
        largest = np.abs(residual).max()
        solution = solution + largest * solver(residual / largest)
        if not np.isfinite(solution).all():
            return None
        residual = rhs + matrix @ solution - solution
        terms = np.abs(rhs) + matrix @ np.abs(solution) + np.abs(solution)
        allowed = rounding * terms + _NEGLIGIBLE
        if (np.abs(residual) <= allowed).all():
            return np.asarray(solution * scale)
        # The rounding noise of large rows would drown the corrections that small rows need.
        # Rows near their limit are corrected too, or each round would tip a few more over it.
        residual[np.abs(residual) <= allowed / 4] = 0
    return None


def _factorize(
    transient: sparse.csr_array, transpose: bool, dense_states: int = _DENSE_STATES
) -> Solver:
    """Factorize (I − Q)ᵀ: its columns are diagonally dominant, so no rows need be swapped."""
    size = transient.shape[0]
    if size <= dense_states:
        with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
            factors = linalg.lu_factor((np.eye(size) - transient.toarray()).T, check_finite=False)
        if not factors[0].diagonal().all():
            raise UnsolvableError
        return lambda rhs: np.asarray(
            linalg.lu_solve(factors, rhs, trans=0 if transpose else 1, check_finite=False)
        )
    system = (sparse.eye_array(size, format="csr") - transient).T.tocsc()
    try:
        # Small panels suit the thin factors of a chain, and halve the time.
        lu = splu(system, diag_pivot_thresh=0.0, panel_size=2, relax=2)
    except RuntimeError:  # SuperLU's way to say "singular"
        raise UnsolvableError from None
    # The type stubs leave out the second argument.
    return lambda rhs: lu.solve(rhs, "N" if transpose else "T")  # type: ignore[call-overload]


def _lu_cost(transient: sparse.csr_array) -> float:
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

    if (as_given := cost(rows, columns)) <= _CHEAP_LU_PRODUCTS:
        return as_given
    pattern = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    position = np.argsort(csgraph.reverse_cuthill_mckee(pattern)).astype(np.int32)
    return min(as_given, cost(position[rows], position[columns]))
