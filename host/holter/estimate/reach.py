"""What can be reached from the start. Decided on the graph, since a tiny chance rounds to zero."""

import numpy as np
from numpy.typing import NDArray

from holter.model.chain import UsageChain
from holter.model.matrices import reachable_states

Mask = NDArray[np.bool_]


def arcs_in_profile(chain: UsageChain) -> Mask:
    """Mark the arcs that a use drawn from the profile can cross."""
    possible = chain.probabilities > 0
    if possible.all():
        return possible
    return possible & reachable_states(chain.transient(chain.probabilities))[chain.sources]
