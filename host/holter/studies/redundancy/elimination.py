"""The time that a chain spends in each state before it leaks away, with no subtraction.

This is the elimination of Grassmann, Taksar and Heyman (1985), a block of states at a time. Each
pivot is a sum of rates, so a probability of 1e-12 has as many right digits as one of 0.5.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

Floats = NDArray[np.float64]

_BLOCK_STATES = 64


class Sojourns:
    """Solves x (diag(leak + row sums) − rates) = start. From every state a leak must be reached."""

    def __init__(self, rates: sparse.csr_array, leak: Floats) -> None:
        self._order: NDArray[np.int32] = np.arange(len(leak), dtype=np.int32)
        if len(leak) > _BLOCK_STATES:  # neighbours close together keep the fill small
            self._order = reverse_cuthill_mckee(rates + rates.T, symmetric_mode=True)
            rates = rates[self._order][:, self._order]
        leak = leak[self._order]
        self._blocks = []
        sources, targets = rates.nonzero()
        farthest = np.arange(len(leak))
        np.maximum.at(farthest, np.minimum(sources, targets), np.maximum(sources, targets))
        left = np.zeros((0, 0))  # rates among the next states, with detours through earlier ones
        for first in range(0, len(leak), _BLOCK_STATES):
            size = min(_BLOCK_STATES, len(leak) - first)
            end = farthest[: first + size].max() + 1
            block, rest = slice(first, first + size), slice(first + size, end)
            flow = (rates if size == len(leak) else rates[first:end, first:end]).toarray()
            flow[: len(left), : len(left)] = left
            outward = flow[:size, size:].copy()
            stay = _inverse(flow[:size, :size], leak[block] + outward.sum(axis=1))
            inward = flow[size:, :size] @ stay
            left = flow[size:, size:] + inward @ outward
            leak[rest] += inward @ leak[block]
            self._blocks.append((block, rest, stay, outward, inward))

    def hours(self, start: Floats) -> Floats:
        ordered = start[self._order]
        for block, rest, stay, outward, _ in self._blocks:
            ordered[block] = ordered[block] @ stay
            ordered[rest] += ordered[block] @ outward
        for block, rest, _, _, inward in reversed(self._blocks[:-1]):
            ordered[block] += ordered[rest] @ inward
        hours = np.empty_like(ordered)
        hours[self._order] = ordered
        return hours


def _inverse(rates: Floats, leak: Floats) -> Floats:
    """Gauss-Jordan. The diagonal is never read: it is implied by the rest of its row."""
    size = len(leak)
    work = np.hstack([rates, leak[:, None], np.eye(size)])
    for state in range(size):
        live = work[:, state + 1 : size + state + 2]
        row = live[state] / live[state, : size - state].sum()
        live += work[:, state, None] * row
        live[state] = row
    return work[:, size + 1 :].copy()
