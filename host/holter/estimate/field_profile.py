"""A profile for a model's arcs, from how often each was taken."""

import numpy as np
from scipy import special

from holter.estimate.silent_arcs import seen_profile
from holter.model.chain import UsageChain
from holter.model.solve import Vector

_UNSEEN_STEPS = 0.5


def field_profile(chain: UsageChain, taken: Vector) -> tuple[float, ...]:
    """Return each arc's share of its state's steps, making no possible arc impossible.

    An arc never taken is given half a step, or what the chain's profile expects if that is less.
    A state never left keeps the chain's probabilities, and so does a silent arc whose steps may
    have gone unseen.
    """
    set_aside, probabilities = seen_profile(chain, taken)
    taken = taken * ~set_aside
    left = chain.per_state(taken)[chain.sources]
    weights = np.where(taken > 0, taken, np.minimum(_UNSEEN_STEPS, left * probabilities))
    weights = np.where(left > 0, weights, probabilities)
    rest = 1 - chain.per_state(chain.probabilities * set_aside)[chain.sources]
    shares = rest * weights / chain.per_state(weights)[chain.sources]
    return tuple(np.where(set_aside, chain.probabilities, shares).tolist())


def share_interval(count: int, total: int, confidence: float) -> tuple[float, float]:
    """Return the two-sided Clopper-Pearson interval."""
    tail, rest = (1 - confidence) / 2, total - count
    low = special.betaincinv(count, rest + 1, tail) if count else 0
    high = special.betaincinv(count + 1, rest, 1 - tail) if rest else 1
    return float(low), float(high)
