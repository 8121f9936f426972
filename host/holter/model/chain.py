"""A usage model under one profile, as arrays: the Markov chain that the mathematics works on."""

from functools import cached_property

import numpy as np

from holter.model.matrices import Matrix, matrix_of
from holter.model.solve import UnsolvableError, Vector, solve
from holter.model.usage import DEFAULT_PROFILE, UsageModel


class UsageChain:
    """Arrays per arc follow `model.arcs`; arrays per state follow `model.states` (start first)."""

    def __init__(self, model: UsageModel, profile: str = DEFAULT_PROFILE) -> None:
        self.model = model
        self.profile = profile
        self.state_count = len(model.states)
        self.state_index = index = {state: number for number, state in enumerate(model.states)}
        self.probabilities: Vector = np.array(model.probabilities(profile), dtype=np.float64)
        self.sources = np.array([index[arc.source] for arc in model.arcs], dtype=np.int32)
        self.targets = np.array([index[arc.target] for arc in model.arcs], dtype=np.int32)
        self.is_end = np.bincount(self.sources, minlength=self.state_count) == 0
        # Whether crossing the arc ends the use.
        self.finishes = self.is_end[self.targets] if self.is_end.any() else self.targets == 0
        if not model.written:
            self.finishes |= self.targets == 0

    def transient(self, weights: Vector) -> Matrix:
        """Return the arcs' weights as states × states, without the arcs that finish a use."""
        kept = ~self.finishes & (weights != 0)
        return matrix_of(self.state_count, weights[kept], self.sources[kept], self.targets[kept])

    def per_state(self, weights: Vector) -> Vector:
        """Return the sum of the weights of the arcs that leave each state."""
        return np.bincount(self.sources, weights, self.state_count).astype(np.float64)

    def after(self, to_come: Vector) -> Vector:
        """Return, for each arc, its target's value; or 0 if crossing it ends the use."""
        return np.where(self.finishes, 0, to_come[self.targets])

    @cached_property
    def visits(self) -> Vector:
        """Mean visits per use. An end's is the chance to finish there.

        Where the model has no end, the return to the start belongs to the next use.
        """
        start = np.zeros(self.state_count)
        start[0] = 1
        visits = np.maximum(solve(self.transient(self.probabilities), start, transpose=True), 0)
        finishing = visits[self.sources] * self.probabilities * self.finishes
        if abs(finishing.sum() - 1) > 1e-6:  # every use ends once, unless rounding has taken over
            raise UnsolvableError
        arrivals = np.bincount(self.targets, finishing, self.state_count)
        return np.where(self.is_end, arrivals, visits)

    @cached_property
    def occupancy(self) -> Vector:
        """The stationary distribution π, with a restart hop from each end to the start."""
        return self.visits / float(self.visits.sum())

    @cached_property
    def arc_visits(self) -> Vector:
        """Mean crossings of each arc per use."""
        return self.visits[self.sources] * self.probabilities

    @cached_property
    def steps_left(self) -> Vector:
        """Mean steps from each state until the use ends."""
        return solve(self.transient(self.probabilities), (~self.is_end).astype(np.float64))

    @cached_property
    def use_length_mean(self) -> float:
        return float(self.arc_visits.sum())

    @cached_property
    def use_length_variance(self) -> float:
        """The sum, over a use, of each step's squared change to the expected length.

        This equals the textbook (2N − I)t − t∘t, but subtracts no two large squares.
        """
        change = 1 + self.after(self.steps_left) - self.steps_left[self.sources]
        return float(self.arc_visits @ change**2)


_latest: list[UsageChain] = []


def chain_of(model: UsageModel, profile: str) -> UsageChain:
    """Return the chain. A live run asks for the same one again and again, so one is kept."""
    for chain in _latest:
        if chain.model is model and chain.profile == profile:
            return chain
    chain = UsageChain(model, profile)
    _latest[:] = [chain]
    return chain
