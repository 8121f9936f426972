"""The solution of dp/dt = pG at any time, at a cost that grows with the logarithm of the time.

With W = (I − hG)⁻¹, exp(τG) = W Σ Lₖ(τ/h) (I − W)ᵏ, where Lₖ are the Laguerre polynomials. A step
adds terms until they vanish, both in all and beside the mass of the down states. As fast changes
die away, h grows. The terms of a step give every time within it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from holter.studies.redundancy.elimination import Floats, Sojourns

MAX_STEPS = 1000

_STEP = 8.0  # in units of h; Lₖ(8) is at most e⁴, so few digits cancel
_MOST_TERMS, _FEW_TERMS = 200, 64
_TOLERANCE, _DOWN_TOLERANCE, _NEGLIGIBLE = 1e-13, 1e-11, 1e-40
_DEGREES = np.arange(_MOST_TERMS)
_WHOLE_STEP = special.eval_laguerre(_DEGREES, _STEP)


class NoFigureError(Exception):
    """A figure is infinite, or past a limit. The message says why."""


class Chances(NamedTuple):
    """Both are kept, since 1 − up would lose the digits of a small `down`."""

    up: Floats
    down: Floats


class Transient:
    """Starts in state 0. Small chances keep their digits from `first_hours` on."""

    def __init__(
        self, rates: sparse.csr_array, down: NDArray[np.bool_], first_hours: float
    ) -> None:
        self._rates, self._sides = rates, np.column_stack([~down, down]).astype(float)
        self._state = np.eye(1, len(down))[0]
        self._h = 1 / max(4 * rates.sum(axis=1).max(), _STEP / first_hours)
        self._solver: Sojourns | None = None
        self._ends, self._tries = [0.0], 0
        self._steps: list[tuple[float, Floats]] = []  # h, and each term's mass up and down

    def at(self, hours: Floats) -> Chances:
        while self._ends[-1] <= hours.max():
            self._advance()
        numbers = np.searchsorted(self._ends, hours, side="right") - 1
        found = np.empty((len(hours), 2))
        for number in np.unique(numbers):
            h, terms = self._steps[number]
            within = (hours[numbers == number, None] - self._ends[number]) / h
            found[numbers == number] = special.eval_laguerre(_DEGREES[: len(terms)], within) @ terms
        found = found.clip(0, 1)
        up, down = (found / found.sum(axis=1, keepdims=True)).T
        return Chances(up, down)

    def _advance(self) -> None:
        self._tries += 1
        if self._tries > MAX_STEPS:
            raise NoFigureError(
                f"the chain still oscillates after {MAX_STEPS:,} steps; ask for a shorter time"
            )
        terms = self._terms()
        if terms is None:
            self._h, self._solver = self._h / 4, None
            return
        state = (_WHOLE_STEP[: len(terms)] @ terms).clip(0)
        self._state = state / state.sum()
        self._steps.append((self._h, terms @ self._sides))
        self._ends.append(self._ends[-1] + _STEP * self._h)
        if len(terms) <= _FEW_TERMS:
            self._h, self._solver = self._h * 8, None

    def _terms(self) -> Floats | None:
        if self._solver is None:
            self._solver = Sojourns(self._rates * self._h, np.ones(len(self._state)))
        terms, most_down = [self._solver.hours(self._state)], _NEGLIGIBLE
        while len(terms) < _MOST_TERMS:
            up, down = np.abs(terms[-1]) @ self._sides
            most_down = max(most_down, down)
            if up + down < _TOLERANCE and down < _DOWN_TOLERANCE * most_down:
                return np.array(terms)
            terms.append(terms[-1] - self._solver.hours(terms[-1]))
        return None
