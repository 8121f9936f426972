"""How many uses it takes to cross every arc that the profile can take.

Uses are independent, so an arc that one use crosses with chance q is still uncrossed after n with
chance (1 − q)ⁿ. The chance that some arc is uncrossed lies between the largest of these and their
sum. That gives bounds for any model; where covering is quick, it is also simulated.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.model.build import reachable
from holter.model.chain import UsageChain
from holter.model.solve import Vector

_RISK = 0.05
_RUNS = 1000
_MOST_STEPS = 10_000  # in a run of the length that the bound allows
_GIVE_UP_STEPS = 100_000
_LEAST_CHANCE = 1e-80  # below this, the solver keeps no digits


class Simulated(NamedTuple):
    """How long it took to cover the model, over many simulated random tests."""

    runs: int
    mean: float
    standard_error: float
    quantile_95: int


class Cheapest(NamedTuple):
    """The size of the shortest test that crosses every arc."""

    uses: int
    steps: int


class Cover(NamedTuple):
    """Numbers of random uses, and the cheapest set of chosen ones."""

    arcs: int
    mean_at_least: float
    mean_at_most: float | None = None
    quantile_95_at_most: float | None = None
    simulated: Simulated | None = None
    cheapest: Cheapest | None = None  # the test generator finds it

    def to_dict(self) -> dict[str, object]:
        parts = {"simulated": self.simulated, "cheapest": self.cheapest}
        return self._asdict() | {key: part and part._asdict() for key, part in parts.items()}


def random_cover(chain: UsageChain, arc_chances: Vector) -> Cover:
    """`arc_chances` holds the chance that a use crosses each arc, or NaN where it is not known."""
    model, taken = chain.model, chain.probabilities > 0
    hops = ((arc.source, arc.target) for arc, used in zip(model.arcs, taken, strict=True) if used)
    reached = reachable([model.start], hops)
    wanted = taken & np.array([state in reached for state in model.states])[chain.sources]
    chances = arc_chances[wanted]
    # The chance of a crossing is at most the mean number of crossings.
    rarest = float(np.fmin(chances, chain.arc_visits[wanted]).min())
    cover = Cover(len(chances), 1 / min(max(rarest, _LEAST_CHANCE), 1))
    if np.isnan(chances).any() or rarest < _LEAST_CHANCE:
        return cover
    with np.errstate(divide="ignore"):
        log_missed = np.log1p(-chances)
    few, enough = _uses_until(log_missed, 1), _uses_until(log_missed, _RISK)
    quick = enough * chain.use_length_mean <= _MOST_STEPS
    return cover._replace(
        mean_at_most=few + float((np.exp(few * log_missed) / chances).sum()),
        quantile_95_at_most=enough,
        simulated=_simulate(chain, wanted) if quick else None,
    )


def _uses_until(log_missed: Vector, uncrossed: float) -> float:
    """Return the fewest uses, at least 1, that leave this many arcs uncrossed on average."""
    low, high = 0, math.ceil(math.log(uncrossed / len(log_missed)) / log_missed.max()) + 1
    while high - low > max(1, high >> 50):
        middle = (low + high) // 2
        if np.exp(float(middle) * log_missed).sum() <= uncrossed:
            high = middle
        else:
            low = middle
    return float(high)


def _simulate(chain: UsageChain, wanted: NDArray[np.bool_]) -> Simulated | None:
    """Walk all runs side by side. If one does not finish, the rest would be a biased sample."""
    arcs = np.flatnonzero(wanted)
    arcs = arcs[np.argsort(chain.sources[arcs], kind="stable")]
    sources, finishes = chain.sources[arcs], chain.finishes[arcs]
    following = np.where(finishes, 0, chain.targets[arcs])
    edges = np.concatenate([[0], np.cumsum(chain.probabilities[arcs])])
    first, beyond = (
        np.searchsorted(sources, np.arange(chain.state_count) + shift) for shift in (0, 1)
    )
    random = np.random.default_rng(0)
    seen = np.zeros((_RUNS, len(arcs)), dtype=bool)
    left, uses = np.full(_RUNS, len(arcs)), np.ones(_RUNS, dtype=int)
    runs, states = np.arange(_RUNS), np.zeros(_RUNS, dtype=int)
    for _ in range(_GIVE_UP_STEPS):
        drawn = edges[first[states]] + random.random(len(runs))
        crossed = np.minimum(np.searchsorted(edges, drawn, "right"), beyond[states]) - 1
        left[runs] -= ~seen[runs, crossed]
        seen[runs, crossed] = True
        going = left[runs] > 0
        runs, crossed = runs[going], crossed[going]
        if not len(runs):
            error = float(uses.std(ddof=1)) / math.sqrt(_RUNS)
            high = int(np.quantile(uses, 1 - _RISK, method="higher"))
            return Simulated(_RUNS, float(uses.mean()), error, high)
        uses[runs] += finishes[crossed]
        states = following[crossed]
    return None
