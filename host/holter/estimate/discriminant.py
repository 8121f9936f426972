"""How far the testing chain is from the usage chain (Whittaker and Thomason 1994)."""

import numpy as np

from holter.estimate.arc_counts import ArcCounts
from holter.estimate.reach import arcs_in_profile
from holter.model.chain import UsageChain


def discriminant(chain: UsageChain, counts: ArcCounts) -> float | None:
    """Return D = Σ π p log₂(p/p̂) in bits, or None until each arc of the profile has passed.

    p̂ is an arc's passed steps as a share of all steps, failed ones too, that left its state.
    """
    used = arcs_in_profile(chain)
    if not (chain.model.written and counts.passed[used].all()):
        return None
    left = np.bincount(chain.sources, counts.passed + counts.failed, chain.state_count)
    sources, expected = chain.sources[used], chain.probabilities[used]
    seen = counts.passed[used] / left[sources]
    return max(0.0, float(chain.occupancy[sources] * expected @ np.log2(expected / seen)))
