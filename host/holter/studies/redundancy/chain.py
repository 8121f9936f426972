"""A continuous-time Markov chain whose states are up or down, and which starts in state 0."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from holter.studies.redundancy.elimination import Floats, Sojourns
from holter.studies.redundancy.transient import Chances, NoFigureError, Transient

States = NDArray[np.intp]

_AGES_HOURS = 1e40  # far longer than any one rate takes


class RateChain:
    """A Markov chain in continuous time, in some of whose states the system is down."""

    def __init__(self, rates: Mapping[tuple[int, int], float], down: Sequence[bool]) -> None:
        """`rates` are positive, and between different states."""
        self._given, self.down = rates, np.array(down, dtype=bool)
        sources, targets = np.array(list(rates), dtype=np.int32).reshape(-1, 2).T
        values = np.array(list(rates.values()), dtype=float)
        self.rates = sparse.csr_array((values, (sources, targets)), shape=(len(down), len(down)))

    @cached_property
    def until_down(self) -> "RateChain":
        """The same chain with no way out of a down state."""
        kept = {pair: rate for pair, rate in self._given.items() if not self.down[pair[0]]}
        return RateChain(kept, self.down.tolist())

    @cached_property
    def reached(self) -> States:
        return np.sort(breadth_first_order(self.rates, 0, return_predecessors=False))

    @cached_property
    def closed_classes(self) -> list[States]:
        """The sets of states that can be reached and never left."""
        _, labels = connected_components(self.rates, connection="strong")
        sources, targets = (labels[ends] for ends in self.rates.nonzero())
        closed = np.setdiff1d(labels[self.reached], sources[sources != targets])
        return [np.flatnonzero(labels == label) for label in closed]

    def over_time(self, first_hours: float) -> Transient:
        return Transient(self.rates, self.down, first_hours)

    @cached_property
    def shares(self) -> Floats:
        """The long-run share of each state. A closed class weighs its chance of being entered."""
        shares = np.zeros(len(self.down))
        for states, chance in self._endings():
            shares[states] = chance * self._stationary(states)
        if not np.isfinite(shares).all():
            raise NoFigureError("the chain takes more than 1e300 hours to settle")
        return shares / float(shares.sum())

    def steady(self) -> Chances:
        return Chances(*(self.shares[side].sum(keepdims=True) for side in (~self.down, self.down)))

    def chance_never_down(self) -> float:
        return float(sum(p for states, p in self.until_down._endings() if not self.down[states[0]]))

    def mttf(self) -> float:
        """Return the mean time to the first down state; infinite if that may never come."""
        chain = self.until_down
        if not all(self.down[states[0]] for states in chain.closed_classes):
            return math.inf
        if not (hours := float(chain._passing_hours.sum())) < 1e300:
            raise NoFigureError("it is above 1e300 hours")
        return hours

    @cached_property
    def _passing_hours(self) -> Floats:
        passing = np.setdiff1d(self.reached, np.concatenate(self.closed_classes))
        hours = np.zeros(len(self.down))
        if len(passing):
            hours[passing] = self._hours_in(passing, np.eye(1, len(passing))[0])
        return hours

    def _endings(self) -> Iterator[tuple[States, float]]:
        if len(self.closed_classes) == 1:
            yield self.closed_classes[0], 1.0
            return
        entries = self._passing_hours @ self.rates
        for states in self.closed_classes:
            yield states, entries[states].sum()

    def _stationary(self, states: States) -> Floats:
        if len(states) == 1:
            return np.ones(1)
        weights = self._beside(states, 0)
        if not weights.sum() < 1e300:  # the first state is too rare to measure the others by
            hours = self._hours_in(states, np.ones(len(states)), 1 / _AGES_HOURS)
            weights = self._beside(states, int(hours.argmax()))
        return weights / float(weights.sum())

    def _beside(self, states: States, place: int) -> Floats:
        """Return the hours in each state for every hour in one of them."""
        others = np.delete(states, place)
        leaving = self.rates[[states[place]]].toarray()[0, others]
        return np.insert(self._hours_in(others, leaving), place, 1.0)

    def _hours_in(self, states: States, start: Floats, leak: float = 0.0) -> Floats:
        outside = np.ones(len(self.down))
        outside[states] = 0
        rows = self.rates[states]
        with np.errstate(all="ignore"):  # callers look for overflow
            return Sojourns(rows[:, states], rows @ outside + leak).hours(start)
