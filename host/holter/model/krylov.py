"""An approximate solution of (I − M)x = b, from products with M alone."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import gcrotmk

from holter.model.matrices import Vector

_TOLERANCE = 1e-9  # two rounds of this reach the last digit


def krylov(matrix: sparse.csr_array, iterations: int, rhs: Vector) -> Vector:
    """Return NaNs if there is no convergence. The largest entry of `rhs` is 1 in size."""
    with np.errstate(all="ignore"):
        solution = _bicgstab(matrix, iterations, rhs)
        if solution is not None and np.abs(solution - matrix @ solution - rhs).max() < 1e-3:
            return solution
        system = sparse.eye_array(len(rhs), format="csr") - matrix
        slower, status = gcrotmk(system, rhs, rhs, rtol=1e-7, maxiter=iterations // 50)
    return np.asarray(slower) if status == 0 else np.full_like(rhs, np.nan)


def _bicgstab(matrix: sparse.csr_array, iterations: int, rhs: Vector) -> Vector | None:
    """BiCGSTAB (van der Vorst 1992), with a random shadow vector.

    SciPy's takes the first residual for the shadow. Where that has few entries, as when all uses
    begin in one state of a large chain, the method breaks down.
    """
    shadow = _shadow(len(rhs))
    solution, residual, direction = np.zeros_like(rhs), rhs.copy(), rhs.copy()
    rho, enough = _dot(shadow, rhs), _TOLERANCE**2 * _dot(rhs, rhs)
    for _ in range(iterations):
        image = direction - matrix @ direction
        alpha = rho / _dot(shadow, image)
        solution += alpha * direction
        residual -= alpha * image
        if not (left := _dot(residual, residual)) > enough:
            return solution if np.isfinite(left) else None
        bent = residual - matrix @ residual
        omega = _dot(bent, residual) / _dot(bent, bent)
        solution += omega * residual
        residual -= omega * bent
        if not residual.any():
            return solution
        rho, before = _dot(shadow, residual), rho
        direction -= omega * image
        direction *= rho / before * alpha / omega
        direction += residual
    return None


@lru_cache(maxsize=4)
def _shadow(size: int) -> Vector:
    return np.random.default_rng(0).random(size)


def _dot(left: Vector, right: Vector) -> np.float64:
    """From 10,000 entries, `@` starts the threads of OpenBLAS, which crawl on a busy machine."""
    return np.float64(left.dot(right) if len(left) < 10_000 else np.einsum("i,i", left, right))
