"""The figures of a block diagram whose members fail and are repaired independently.

Availability combines by counting. So does reliability, in series or with no repair. A redundant
block with repair needs a joint chain: a member that failed may be back before the next one fails.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from scipy import special

from holter.studies.redundancy.blocks import Block, Pool, joint_chain, queue_chain
from holter.studies.redundancy.chain import RateChain
from holter.studies.redundancy.elimination import Floats
from holter.studies.redundancy.transient import Chances, NoFigureError, Transient

_LOG_STEP = 0.02  # of the trapezoid rule in ln t, whose error falls exponentially with it
_GONE = 1e-10  # the reliability at which the integral ends
_LONGEST_HOURS = 1e100

Losses = tuple[Floats, Floats]  # the chance of 0, 1, ... members down, by time; and of too many


class DiagramSolver:
    """Keeps the chains that it has solved, since variants of a diagram share most blocks."""

    def __init__(self, first_hours: float) -> None:
        self._joint, self._queue = cache(joint_chain), cache(queue_chain)
        self._over_time: Callable[[RateChain], Transient]
        self._over_time = cache(lambda chain: chain.over_time(first_hours))

    def availability(self, block: Block, hours: Floats | None) -> Chances:
        """With no hours, return the long run."""
        first = block.members[0]
        if isinstance(first, Pool) and first.queues:
            chain = self._queue(first, block.spares)
            return chain.steady() if hours is None else self._over_time(chain).at(hours)
        losses = [
            _pool_losses(member, member.repair_rate, block.spares, hours)
            if isinstance(member, Pool)
            else _block_losses(self.availability(member, hours))
            for member in block.members
        ]
        return _combined(losses, block.spares)

    def reliability(self, block: Block, hours: Floats) -> Chances:
        if _needs_chain(block):
            return self._over_time(self._joint(block)).at(hours)
        losses = [
            _pool_losses(member, 0.0, block.spares, hours)
            if isinstance(member, Pool)
            else _block_losses(self.reliability(member, hours))
            for member in block.members
        ]
        return _combined(losses, block.spares)

    def mttf(self, block: Block) -> float:
        """Return the integral of R(t)."""
        if _needs_chain(block):
            return self._joint(block).mttf()
        start = 1e-6 / sum(pool.units * pool.failure_rate for pool in block.pools)
        total = start * _LOG_STEP / math.expm1(_LOG_STEP)  # all earlier points, where R is 1
        while start < _LONGEST_HOURS:
            hours = start * np.exp(_LOG_STEP * np.arange(100))
            up = self.reliability(block, hours).up
            total += _LOG_STEP * float(up @ hours)
            if up[-1] < _GONE:
                return total
            start *= math.exp(_LOG_STEP * 100)
        raise NoFigureError("it is of the order of 1e100 hours or more")


def _needs_chain(block: Block) -> bool:
    return block.spares > 0 and any(pool.repair_rate for pool in block.pools)


def _block_losses(chances: Chances) -> Losses:
    return np.array(chances), np.zeros_like(chances.up)


def _pool_losses(pool: Pool, repair_rate: float, spares: int, hours: Floats | None) -> Losses:
    """Binomial, with A(t) = μ/(λ+μ) + λ/(λ+μ)·exp(−(λ+μ)t) for each unit."""
    both = pool.failure_rate + repair_rate
    exponent = -both * (np.array([math.inf]) if hours is None else hours)
    up = (repair_rate + pool.failure_rate * np.exp(exponent)) / both
    down = -np.expm1(exponent) * (pool.failure_rate / both)
    most = min(spares, pool.units)
    lost = np.arange(most + 1)[:, None]
    logs = special.xlogy(lost, down) + special.xlogy(pool.units - lost, up)
    exactly = np.exp(np.log(special.binom(pool.units, lost)) + logs)
    return exactly, special.bdtrc(most, pool.units, down)


def _combined(members: Sequence[Losses], spares: int) -> Chances:
    """Convolve the members' losses. Only sums and products, so small chances keep their digits."""
    (so_far, down), *others = members
    for exactly, too_many in others:
        down = down + so_far.sum(axis=0) * too_many
        joined = np.zeros((len(so_far) + len(exactly) - 1, len(down)))
        for lost, chance in enumerate(exactly):
            joined[lost : lost + len(so_far)] += so_far * chance
        so_far, down = joined[: spares + 1], down + joined[spares + 1 :].sum(axis=0)
    up, down = so_far[: spares + 1].sum(axis=0), down + so_far[spares + 1 :].sum(axis=0)
    return Chances(up / (up + down), down / (up + down))
