"""The uncertainty of single-use reliability: draw every arc's reliability, solve, and repeat."""

import math

import numpy as np

from holter.estimate.arc_counts import ArcCounts
from holter.estimate.single_use import posteriors
from holter.model.chain import UsageChain
from holter.model.matrices import DENSE_STATES
from holter.model.solve import Vector, solve

_SEED = 0
_BATCH_NUMBERS = 1_000_000  # 8 MB an array
_DRAWS_IN_TAIL = 50
_LEAST_DRAWS = 2000
_AFFORDABLE_NUMBERS = 50_000_000  # a second or two


def is_affordable(chain: UsageChain, confidence: float) -> bool:
    """Judge by size alone, so that the same evidence gives the same answer on any machine."""
    return _draw_count(confidence) * _numbers_per_draw(chain) <= _AFFORDABLE_NUMBERS


def single_use_interval(
    chain: UsageChain, counts: ArcCounts, confidence: float
) -> tuple[float, float]:
    """Return the equal-tailed credible interval. It is seeded, so it repeats exactly."""
    a, b = posteriors(chain, counts)
    random = np.random.default_rng(_SEED)
    draws = _draw_count(confidence)
    batch = max(1, _BATCH_NUMBERS // _numbers_per_draw(chain))
    unreliabilities = [
        _solve_batch(chain, random.beta(b, a, size=(min(batch, draws - done), len(a))))
        for done in range(0, draws, batch)
    ]
    tail = (1 - confidence) / 2
    best, worst = np.quantile(np.concatenate(unreliabilities), [tail, 1 - tail]).clip(0, 1)
    return 1 - float(worst), 1 - float(best)


def _draw_count(confidence: float) -> int:
    return max(_LEAST_DRAWS, math.ceil(2 * _DRAWS_IN_TAIL / (1 - confidence)))


def _numbers_per_draw(chain: UsageChain) -> int:
    """Return a measure of the work and memory that one draw takes."""
    size, arcs = chain.state_count, len(chain.sources)
    return size**2 + 4 * arcs if size <= DENSE_STATES else 30 * (size + arcs)


def _solve_batch(chain: UsageChain, failing: Vector) -> Vector:
    """Return the unreliability at the start for each row of arc failure chances."""
    size, draws = chain.state_count, len(failing)
    first_state = size * np.arange(draws)[:, None]
    rows = (first_state + chain.sources).ravel()
    rhs = np.bincount(rows, (chain.probabilities * failing).ravel(), draws * size)
    surviving = (chain.probabilities * ~chain.finishes * (1 - failing)).ravel()
    if size <= DENSE_STATES:
        cells = rows * size + np.tile(chain.targets, draws)
        transients = np.bincount(cells, surviving, draws * size**2).reshape(draws, size, size)
        solutions = np.linalg.solve(np.eye(size) - transients, rhs.reshape(draws, size, 1))
        return np.asarray(solutions[:, 0, 0], dtype=np.float64)
    from scipy import sparse  # slow to load

    # The draws are the diagonal blocks of one system.
    columns = (first_state + chain.targets).ravel()
    blocks = sparse.csr_array((surviving, (rows, columns)), shape=(len(rhs), len(rhs)))
    blocks.eliminate_zeros()
    return solve(blocks, np.asarray(rhs, dtype=np.float64))[::size]
