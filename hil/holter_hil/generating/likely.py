"""The most probable uses, in order: the k shortest walks, with an arc's length minus its log p.

Each use is an earlier use's beginning, one other arc, and then the most probable way to an end.
So each candidate's probability is known before it is walked, and loops need no care.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from holter.model.usage import Arc, UsageModel


class _Option(NamedTuple):
    loss: float  # of log p, against the best way on from the same state
    arc: Arc


class _Candidate(NamedTuple):
    loss: float  # against the most probable use
    serial: int  # settles ties
    earlier: list[Arc]
    shared: int  # arcs of the earlier use that it begins with
    rank: int  # of the option that it takes then
    loss_before: float  # of those arcs


def likely_uses(model: UsageModel, profile: str, most: int) -> Iterator[list[Arc]]:
    """Yield at most so many uses. Candidates that can no longer be among them are forgotten."""
    options, serials = _options(model, profile), count()
    waiting = [_Candidate(0.0, next(serials), [], 0, 0, 0.0)]
    for left in range(most, 0, -1):
        if not waiting:
            return
        _, _, earlier, shared, rank, loss = heapq.heappop(waiting)
        arcs = earlier[:shared]
        state = arcs[-1].target if arcs else model.start
        while not (arcs and state in model.use_ends):
            if rank + 1 < len(options[state]):
                next_loss = loss + options[state][rank + 1].loss
                candidate = _Candidate(next_loss, next(serials), arcs, len(arcs), rank + 1, loss)
                heapq.heappush(waiting, candidate)
            taken = options[state][rank]
            arcs.append(taken.arc)
            state, loss, rank = taken.arc.target, loss + taken.loss, 0
        if len(waiting) > 2 * left:
            waiting = heapq.nsmallest(left, waiting)  # a sorted list is a heap
        yield arcs.copy()


def _options(model: UsageModel, profile: str) -> dict[str, list[_Option]]:
    """Return each state's arcs, the best first: Dijkstra's algorithm, back from the ends."""
    into, waiting = defaultdict(list), []
    for arc, probability in zip(model.arcs, model.probabilities(profile), strict=True):
        if probability > 0 and arc.target in model.use_ends:
            waiting.append((-math.log(probability), arc))
        elif probability > 0:
            into[arc.target].append((-math.log(probability), arc))
    heapq.heapify(waiting)
    best: dict[str, float] = {}
    options = defaultdict(list)
    while waiting:
        length, arc = heapq.heappop(waiting)
        if arc.source not in best:
            best[arc.source] = length
            for own_length, before in into[arc.source]:
                heapq.heappush(waiting, (length + own_length, before))
        options[arc.source].append(_Option(length - best[arc.source], arc))
    return options
