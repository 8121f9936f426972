"""The total risk of a dependency graph (Yacoub and Ammar 2002), by a recurrence over time.

With `t` ms left, the risk from arriving at component i is 0 if t <= 0, and otherwise

    R(i, t) = r_i + (1 - r_i) * sum over j of p_ij * (r_ij + (1 - r_ij) * R(j, t - time_i))

Components that take no time, which is all of them without a limit, make that a linear system.
One pass forward in time then gives the derivative of the total by every r_i and r_ij.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import splu

from holter.studies.risk.parts import Pair, Part

MAX_TICKS = 4000
_MAX_WORK = 4_000_000  # ticks times parts


class Graph(NamedTuple):
    """The component dependency graph: how control passes between parts, and their risks."""

    risks: Mapping[Part, float]  # of every component and connector
    start: Mapping[str, float]
    probabilities: Mapping[Pair, float]
    times_ms: Mapping[str, float]
    limit_ms: float | None = None


class Total(NamedTuple):
    """The risk of the whole system, and how much each part bears on it."""

    risk: float  # at least the exact one
    lower: float  # the same, unless times had to be rounded
    sensitivity: dict[Part, float | None]  # None where a walk circles for ever with no risk


def total_risk(graph: Graph) -> Total:
    chain = _Chain(graph)
    if not graph.limit_ms:
        return chain.solve([0] * len(chain.names), 1)
    limit, *times = (
        Fraction(f"{ms:.12g}")
        for ms in (graph.limit_ms, *(graph.times_ms.get(name, 0) for name in chain.names))
    )
    times = [min(time, limit) for time in times]
    short = [time for time in times if 0 < time < limit] or [limit]
    common = Fraction(
        math.gcd(*(time.numerator for time in short)),
        math.lcm(*(time.denominator for time in short)),
    )
    tick = max(common, limit / min(MAX_TICKS, _MAX_WORK // len(graph.risks)))
    ticks = math.ceil(limit / tick)
    # Shorter visits make longer walks, and so never a lower risk.
    down = [ticks if time == limit else math.floor(time / tick) for time in times]
    up = [math.ceil(time / tick) for time in times]
    total = chain.solve(down, ticks)
    return total if down == up else total._replace(lower=chain.solve(up, ticks).risk)


class _Chain:
    def __init__(self, graph: Graph) -> None:
        self.names = [part for part in graph.risks if isinstance(part, str)]
        self.pairs = [part for part in graph.risks if not isinstance(part, str)]
        index = {name: number for number, name in enumerate(self.names)}
        self.senders = np.array([index[pair[0]] for pair in self.pairs], dtype=int)
        self.receivers = np.array([index[pair[1]] for pair in self.pairs], dtype=int)
        self.node_risks = np.array([graph.risks[name] for name in self.names], dtype=float)
        self.edge_risks = np.array([graph.risks[pair] for pair in self.pairs], dtype=float)
        start = np.array([graph.start.get(name, 0.0) for name in self.names])
        self.start = start / start.sum()
        chances = np.array([graph.probabilities.get(pair, 0.0) for pair in self.pairs])
        self.chances = chances / np.maximum(1, self._by_sender(chances))[self.senders]

    def solve(self, durations: list[int], ticks: int) -> Total:
        size, senders, receivers = len(self.names), self.senders, self.receivers
        own = self.node_risks + (1 - self.node_risks) * self._by_sender(
            self.chances * self.edge_risks
        )
        endless = self._endless((np.array(durations) > 0) | (own > 0))
        chances = self.chances * ~endless[senders]
        onward = (1 - self.node_risks[senders]) * chances * (1 - self.edge_risks)
        delays = np.array(durations)[senders]
        instant = sparse.csc_array((onward * (delays == 0), (senders, receivers)), (size, size))
        # A cycle whose only way out is a risk below rounding would be singular.
        system = splu(sparse.csc_array(sparse.identity(size) * (1 + 2**-52) - instant))
        delayed = onward * (delays > 0)

        risks = np.zeros((ticks + 1, size))  # by the ticks left
        for left in range(1, ticks + 1):
            later = risks[np.maximum(left - delays, 0), receivers]
            risks[left] = system.solve(own + self._by_sender(delayed * later))

        arriving = np.zeros((ticks + 1, size))  # with no failure so far
        arriving[ticks] = self.start
        by_node, by_edge = np.zeros(size), np.zeros(len(self.pairs))
        for left in range(ticks, 0, -1):
            if arriving[left].any():
                visits = system.solve(arriving[left], "T")  # type: ignore[call-overload]
                places = (np.maximum(left - delays, 0), receivers)
                np.add.at(arriving, places, visits[senders] * delayed)
                spared = chances * (1 - risks[places])
                by_edge += (visits * (1 - self.node_risks))[senders] * spared
                ending = 1 - self._by_sender(chances)
                by_node += visits * (ending + self._by_sender(spared * (1 - self.edge_risks)))

        parts: list[Part] = [*self.names, *self.pairs]
        slopes = zip(parts, [*by_node, *by_edge], [*endless, *endless[senders]], strict=True)
        total = min(1.0, max(0.0, float(self.start @ risks[ticks])))
        return Total(
            total, total, {part: None if no else max(0.0, float(by)) for part, by, no in slopes}
        )

    def _by_sender(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(self.senders, values, len(self.names)).astype(float)

    def _endless(self, costly: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return the components from which no walk ever ends, spends time or runs a risk."""
        exits = np.flatnonzero(costly | (self._by_sender(self.chances) < 1 - 1e-12))
        size, used = len(self.names), self.chances > 0
        if not exits.size:
            return np.ones(size, dtype=bool)
        ends = (self.receivers[used].astype(np.int32), self.senders[used].astype(np.int32))
        backward = sparse.csr_array((self.chances[used], ends), (size, size))
        return np.asarray(np.isinf(dijkstra(backward, indices=exits, min_only=True)))
