"""Does the evidence follow the profile? The G-test of the arcs taken from each state."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from holter.estimate.arc_counts import ArcCounts
from holter.model.chain import UsageChain

SIGNIFICANCE = 0.001


@dataclass(frozen=True)
class ProfileFit:
    statistic: float  # infinite if an arc of probability 0 was taken
    degrees_of_freedom: int
    p_value: float
    small_counts: bool  # so the p-value is only rough

    @property
    def departs(self) -> bool:
        return self.p_value < SIGNIFICANCE


def profile_fit(chain: UsageChain, counts: ArcCounts) -> ProfileFit | None:
    """Return G = 2 Σ O ln(O/E), or None if no state visited offered a choice.

    Counts are small by Cochran's rule: one expected below 1, or over a fifth of them below 5.
    """
    if not chain.model.written:
        return None
    left = np.bincount(chain.sources, counts.chosen, chain.state_count)
    expected = left[chain.sources] * chain.probabilities
    cells = expected > 0
    choices = np.bincount(chain.sources[cells], minlength=chain.state_count)
    freedom = int(cells.sum() - np.count_nonzero(choices))
    if counts.chosen[~cells].any():
        return ProfileFit(np.inf, freedom, 0.0, small_counts=False)
    if freedom == 0:
        return None
    cells &= choices[chain.sources] > 1
    expected = expected[cells]
    statistic = max(0.0, 2 * float(special.rel_entr(counts.chosen[cells], expected).sum()))
    small = bool(expected.min() < 1 or np.mean(expected < 5) > 0.2)
    return ProfileFit(statistic, freedom, float(special.chdtrc(freedom, statistic)), small)
