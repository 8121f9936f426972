"""Names for arrays, and two things that readers of long evidence often do with them."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def leading(holds: Booleans) -> int:
    """Return for how many of the first items something holds."""
    return len(holds) if holds.all() else int(holds.argmin())


def running_total(counts: Integers | Booleans) -> Integers:
    """Return the total before each item, and then that of all."""
    return np.concatenate(([0], np.cumsum(counts)))
