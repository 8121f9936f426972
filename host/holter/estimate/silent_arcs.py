"""The profile as a monitor sees it. A silent arc leaves no record, so its steps may be missing.

They can be too few, but never too many. Where a state has no more silent steps than the profile
expects, its silent arcs are therefore set aside, and its other arcs are compared among themselves.
Where it has more, nothing is set aside: a log cannot be padded with steps that do nothing.
"""

from typing import NamedTuple

import numpy as np

from holter.estimate.reach import Mask
from holter.model.chain import UsageChain
from holter.model.solve import Vector


class SeenProfile(NamedTuple):
    """Both arrays follow `model.arcs`."""

    set_aside: Mask
    probabilities: Vector  # given that the arc taken is not one of those set aside


def seen_profile(chain: UsageChain, taken: Vector) -> SeenProfile:
    model = chain.model
    silent = np.zeros(len(model.arcs), dtype=np.bool_)
    silent[[model.arc_index[arc] for arc, each in model.details.items() if each.silent]] = True
    silent &= chain.probabilities > 0
    if not silent.any():
        return SeenProfile(silent, chain.probabilities)
    silent_share = chain.per_state(chain.probabilities * silent)
    other_share = chain.per_state(chain.probabilities * ~silent)
    too_few = chain.per_state(taken * silent) <= silent_share * chain.per_state(taken)
    set_aside = silent & (too_few & (other_share > 0))[chain.sources]
    kept = chain.probabilities * ~set_aside
    return SeenProfile(set_aside, kept / chain.per_state(kept)[chain.sources])
