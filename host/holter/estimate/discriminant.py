"""How far the testing chain is from the usage chain (Whittaker and Thomason 1994)."""

import numpy as np

from holter.estimate.arc_counts import ArcCounts
from holter.estimate.reach import arcs_in_profile
from holter.estimate.silent_arcs import seen_profile
from holter.model.chain import UsageChain


def discriminant(chain: UsageChain, counts: ArcCounts) -> float | None:
    """Return D = Σ π p log₂(p/p̂) in bits, or None until each arc of the profile has passed.

    p̂ is an arc's passed steps as a share of all steps, failed ones too, that left its state.
    Where silent arcs are set aside, both p and p̂ in the logarithm are shares of the rest.
    """
    set_aside, probabilities = seen_profile(chain, counts.chosen)
    used = arcs_in_profile(chain) & ~set_aside
    if not (chain.model.written and counts.passed[used].all()):
        return None
    left = chain.per_state(counts.passed * ~set_aside + counts.failed)
    sources, expected = chain.sources[used], chain.probabilities[used]
    seen = counts.passed[used] / left[sources]
    return max(
        0.0, float(chain.occupancy[sources] * expected @ np.log2(probabilities[used] / seen))
    )
