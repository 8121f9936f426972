"""Solve (I − Q)x = b for the transient part Q of a chain. N is (I − Q)⁻¹.

No one solver serves. N itself is formed only for a small chain. LU is quick on narrow chains and
copes with very long uses, but fills in on well-mixed ones, where a Krylov method needs only a few
dozen products.

Residuals are judged row by row, each against that row's own terms, so an entry of 1e-12 keeps
its digits beside entries of 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from holter.core.errors import InputError
from holter.model.matrices import DENSE_STATES, Matrix
from holter.model.matrices import Vector as Vector

Solver = Callable[[Vector], Vector]

_DENSE_INVERSE_STATES = 3000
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


def solve(transient: Matrix, rhs: Vector, *, transpose: bool = False) -> Vector:
    """Return x with (I − Q)x = rhs, or (I − Q)ᵀx = rhs. A matrix is solved column by column."""
    rhs = np.asarray(rhs, dtype=np.float64)
    if rhs.ndim == 2:
        return np.column_stack([solve(transient, part, transpose=transpose) for part in rhs.T])
    if not rhs.any():
        return np.zeros_like(rhs)
    solution = None
    matrix: Matrix
    if isinstance(transient, np.ndarray):
        matrix = transient.T if transpose else transient
    else:
        from holter.model.krylov import krylov
        from holter.model.sparse_lu import CHEAP_PRODUCTS, lu_cost

        matrix = transient.T.tocsr() if transpose else transient
        if len(rhs) > DENSE_STATES and (cost := lu_cost(transient)) > CHEAP_PRODUCTS:
            iterations = int(np.clip(cost / 100, *_KRYLOV_ITERATIONS))
            solution = _refined(matrix, rhs, partial(krylov, matrix, iterations))
    if solution is None:
        solution = _refined(matrix, rhs, _factorize(transient, transpose))
    if solution is None:
        raise UnsolvableError
    return solution


def column_solver(transient: Matrix) -> Solver:
    """Return a function from B to NB, for when there are very many columns to solve."""
    return _factorize(transient, False, dense_states=_DENSE_INVERSE_STATES)


def inverse_entries(
    transient: Matrix, rows: NDArray[np.int32], columns: NDArray[np.int32]
) -> Vector:
    """Return N[rows, columns]. This costs one solve a state."""
    size, solver = transient.shape[0], column_solver(transient)
    entries = np.empty(len(rows))
    for first in range(0, size, 128):
        block = solver(np.eye(size, min(128, size - first), -first))
        inside = (first <= columns) & (columns < first + 128)
        entries[inside] = block[rows[inside], columns[inside] - first]
    return entries


def inverse_diagonal(transient: Matrix) -> Vector:
    states = np.arange(transient.shape[0], dtype=np.int32)
    return inverse_entries(transient, states, states)


def _refined(matrix: Matrix, rhs: Vector, solver: Solver) -> Vector | None:
    """Correct a solution until every row's residual is mere rounding; None if it never is."""
    row_lengths = (
        (matrix != 0).sum(axis=1) if isinstance(matrix, np.ndarray) else np.diff(matrix.indptr)
    )
    rounding = _EPSILON * (8 + row_lengths)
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


def _factorize(transient: Matrix, transpose: bool, dense_states: int = DENSE_STATES) -> Solver:
    """Factorize (I − Q)ᵀ: its columns are diagonally dominant, so no rows need be swapped."""
    if isinstance(transient, np.ndarray):
        try:
            inverse = np.linalg.inv((np.eye(len(transient)) - transient).T)
        except np.linalg.LinAlgError:
            raise UnsolvableError from None
        return partial(np.matmul, inverse if transpose else inverse.T)
    from holter.model.sparse_lu import factorize

    if (solver := factorize(transient, transpose, dense_states)) is None:
        raise UnsolvableError
    return solver
