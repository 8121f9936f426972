"""Does the evidence follow the profile? The G-test of the arcs taken from each state.

With small expected counts the χ² tail refuses sound evidence far too often, so the p-value is
then simulated: each state's steps are drawn again from the profile. The draws are seeded, and how
many are made depends on the counts alone, so the same evidence always gives the same answer.
A live run asks often, so drawing stops as soon as the answer is plain (Besag and Clifford 1991).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from holter.estimate.arc_counts import ArcCounts
from holter.estimate.silent_arcs import seen_profile
from holter.model.chain import UsageChain
from holter.model.solve import Vector

SIGNIFICANCE = 0.001
_SEED = 0
_FIRST_DRAWS = 10
_MORE_DRAWS = (30, 60, 200, 700, 1000)  # with 2,000 in all, p can fall to half the significance
_ENOUGH_AS_LARGE = 10
_MOST_ARCS_DRAWN_IN_FULL = 1500
_ROUNDING = 1e-9


@dataclass(frozen=True)
class ProfileFit:
    """The result of the G-test."""

    statistic: float  # infinite if an arc of probability 0 was taken
    degrees_of_freedom: int
    p_value: float
    small_counts: bool  # so the p-value is simulated

    @property
    def departs(self) -> bool:
        return self.p_value < SIGNIFICANCE


def profile_fit(chain: UsageChain, counts: ArcCounts) -> ProfileFit | None:
    """Return G = 2 Σ O ln(O/E), or None if no state visited offered a choice."""
    if not chain.model.written:
        return None
    set_aside, probabilities = seen_profile(chain, counts.chosen)
    taken = counts.chosen * ~set_aside
    expected = chain.per_state(taken)[chain.sources] * probabilities
    cells = expected > 0
    choices = np.bincount(chain.sources[cells], minlength=chain.state_count)
    freedom = int(cells.sum() - np.count_nonzero(choices))
    if taken[~cells].any():
        return ProfileFit(np.inf, freedom, 0.0, small_counts=False)
    if freedom == 0:
        return None
    cells &= choices[chain.sources] > 1
    expected = expected[cells]
    statistic = max(0.0, 2 * float(special.rel_entr(taken[cells], expected).sum()))
    if _are_small(expected, freedom):
        tables = _tables_by_width(chain.sources[cells], expected)
        return ProfileFit(statistic, freedom, _simulated_p(statistic, freedom, tables), True)
    return ProfileFit(statistic, freedom, float(special.chdtrc(freedom, statistic)), False)


def _are_small(expected: Vector, freedom: int) -> bool:
    """Apply Cochran's rule: one count expected below 1, or over a fifth of them below 5.

    Each arc also lifts G's mean by about 1/6E (Williams 1976), which adds up over many arcs.
    """
    if expected.min() < 1 or np.mean(expected < 5) > 0.2:
        return True
    return float((1 / (6 * expected)).sum()) > 0.1 * math.sqrt(2 * freedom)


def _tables_by_width(sources: np.ndarray, expected: Vector) -> list[Vector]:
    """Return the expected counts, a row for each state and a table for each number of arcs."""
    order = np.argsort(sources, kind="stable")
    widths, expected = np.bincount(sources)[sources[order]], expected[order]
    return [expected[widths == width].reshape(-1, width) for width in np.unique(widths)]


def _simulated_p(statistic: float, freedom: int, tables: list[Vector]) -> float:
    """Return the share of draws whose G is as large, the evidence being counted as one of them."""
    random = np.random.default_rng(_SEED)
    drawn = _draw_statistics(random, tables, _FIRST_DRAWS)
    cautious = _cautious_tail(statistic - float(drawn.mean()), freedom)
    if cautious < SIGNIFICANCE / 10:
        return cautious
    in_full = sum(table.size for table in tables) <= _MOST_ARCS_DRAWN_IN_FULL
    for draws in _MORE_DRAWS if in_full else ():
        if np.count_nonzero(drawn >= statistic - _ROUNDING) >= _ENOUGH_AS_LARGE:
            break
        drawn = np.append(drawn, _draw_statistics(random, tables, draws))
    as_large = int(np.count_nonzero(drawn >= statistic - _ROUNDING))
    simulated = (as_large + 1) / (len(drawn) + 1)
    return simulated if as_large or in_full else min(simulated, cautious)


def _cautious_tail(above_mean: float, freedom: int) -> float:
    """Return the tail of a gamma law with twice the variance of χ², about G's simulated mean.

    Small counts raise G's variance by half at most, so this overstates a small p-value.
    """
    return float(special.gammaincc(freedom / 4, max(0.0, freedom + above_mean) / 4))


def _draw_statistics(random: np.random.Generator, tables: list[Vector], draws: int) -> Vector:
    statistics = np.zeros(draws)
    for expected in tables:
        steps = expected.sum(axis=1)
        taken = random.multinomial(
            steps.round().astype(np.int64), expected / steps[:, None], (draws, len(steps))
        )
        statistics += 2 * special.rel_entr(taken, expected).sum(axis=(1, 2))
    return statistics
