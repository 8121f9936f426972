"""The testing chain: the model's states, with counts for probabilities (Whittaker and Thomason).

A failed step goes to a failure state of its site's own, and on to where the use resumed or to the
start. A failure state has one way in, so here it is folded into its step, which takes two hops.

Evidence is untidy, so two rules are added:

- Where the trail of a use stops short, the use leaves the chain, neither passed nor failed.
- A failure that the start does not lead to is charged to the start, as a fatal one.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from holter.estimate.arc_counts import stray_failures
from holter.estimate.reach import Mask
from holter.evidence.tally import Tally
from holter.model.chain import UsageChain
from holter.model.matrices import Matrix, matrix_of, reachable_states, strong_parts
from holter.model.solve import Vector, solve


@dataclass(frozen=True)
class ChainFigures:
    """Figures from the testing chain, whose probabilities are the observed frequencies."""

    unreliability: float | None  # None until a use has passed or failed
    mtbf_steps: float | None  # None with no failure, like the next
    steps_per_failure: float | None
    failures_charged_to_start: int

    @property
    def reliability(self) -> float | None:
        return None if self.unreliability is None else 1 - self.unreliability


@dataclass
class _Moves:
    """Each kind of step that was seen, as parallel arrays."""

    state_count: int
    sources: NDArray[np.int64]
    targets: NDArray[np.int64]
    counts: Vector
    failed: Mask
    goes_on: Mask  # the use is not over
    restarts: Mask  # it arrives at an end state, from which a hop leads to the start

    def matrix(self, weights: Vector, kept: Mask) -> Matrix:
        return matrix_of(self.state_count, weights[kept], self.sources[kept], self.targets[kept])

    def per_source(self, weights: Vector) -> Vector:
        return np.bincount(self.sources, weights, self.state_count).astype(np.float64)


def solve_testing_chain(chain: UsageChain, tally: Tally) -> ChainFigures:
    """Return the chance to meet a failure before an end, and the mean hops between failures."""
    if not chain.model.written:  # a use may then end in any state
        return ChainFigures(None, None, None, 0)
    strays = stray_failures(tally).total()
    moves = _moves(chain, tally, strays)
    charged = strays + _charge_unreachable_failures(moves)
    leaving = moves.per_source(moves.counts) + _stopped_short(moves, tally.uses_known)
    chances = moves.counts / leaving[moves.sources]
    unreliability = _unreliability(moves, chances)
    if not moves.failed.any():
        return ChainFigures(unreliability, None, None, 0)
    # Steps that were followed conserve flow, so their counts already are the stationary rates.
    rates = moves.counts if tally.uses_known else _crossings(moves, chances, moves.goes_on)
    hops = rates @ (1.0 + moves.failed + moves.restarts)
    failures = max(tally.failures.total(), tally.failed_steps.total())
    return ChainFigures(
        unreliability=unreliability,
        mtbf_steps=float(hops / rates[moves.failed].sum()),  # Kac: 1 / π(failure states)
        steps_per_failure=tally.step_count / failures,
        failures_charged_to_start=charged,
    )


def _moves(chain: UsageChain, tally: Tally, strays: int) -> _Moves:
    model = chain.model
    failed = [(step.site.source, step.resumed_at, n) for step, n in tally.failed_steps.items()]
    failed.append((model.start, None, strays))
    # A device may resume in a state that the model lacks. None stands for the end of a fatal step.
    index: dict[str | None, int] = defaultdict(lambda: len(index))
    index.update(zip((*model.states, None), itertools.count()))

    def numbered(side: str, of_failed: Iterable[str | None]) -> NDArray[np.int64]:
        states = itertools.chain(map(attrgetter(side), tally.passed_steps), of_failed)
        return np.fromiter(map(index.__getitem__, states), np.int64)

    failed_sources, failed_targets, failed_counts = zip(*failed, strict=True)
    counts = np.array([*tally.passed_steps.values(), *failed_counts], dtype=np.float64)
    seen = np.flatnonzero(counts)
    sources = numbered("source", failed_sources)[seen]
    targets = numbered("target", failed_targets)[seen]
    finishes = np.isin(targets, [index[state] for state in model.use_ends])
    return _Moves(
        state_count=len(index),
        sources=sources,
        targets=targets,
        counts=counts[seen],
        failed=seen >= len(tally.passed_steps),
        goes_on=~finishes & (targets != index[None]),
        restarts=finishes & bool(model.ends),
    )


def _charge_unreachable_failures(moves: _Moves) -> int:
    if not moves.failed.any():
        return 0
    reached = reachable_states(moves.matrix(moves.counts, moves.goes_on))
    moved = moves.failed & ~reached[moves.sources]
    moves.sources[moved] = 0
    moves.goes_on[moved] = moves.restarts[moved] = False
    return int(moves.counts[moved].sum())


def _stopped_short(moves: _Moves, uses_known: bool) -> Vector:
    """Count the trails that stop in each state, so that from every state there is a way out."""
    stopped = np.zeros(moves.state_count)
    if uses_known:
        arrived = np.bincount(moves.targets, moves.counts * moves.goes_on, moves.state_count)
        stopped = np.maximum(arrived - moves.per_source(moves.counts), 0)
    part = strong_parts(moves.matrix(moves.counts, moves.goes_on))
    is_open = np.zeros(part.max() + 1, dtype=np.bool_)
    is_open[part[stopped > 0]] = True
    leaves = ~moves.goes_on | (part[moves.sources] != part[moves.targets])
    is_open[part[moves.sources[leaves]]] = True
    _, first_states = np.unique(part, return_index=True)
    stopped[first_states[~is_open]] = 1
    return stopped


def _unreliability(moves: _Moves, chances: Vector) -> float | None:
    crossings = _crossings(moves, chances, moves.goes_on & ~moves.failed)
    failing = crossings[moves.failed].sum()
    passing = crossings[~moves.failed & ~moves.goes_on].sum()
    return float(failing / (failing + passing)) if failing + passing > 0 else None


def _crossings(moves: _Moves, chances: Vector, followed: Mask) -> Vector:
    """Return how often each move is made, from the start up to the first one not followed."""
    start = np.eye(1, moves.state_count)[0]
    visits = solve(moves.matrix(chances, followed), start, transpose=True)
    return np.asarray(np.maximum(visits, 0)[moves.sources] * chances)
