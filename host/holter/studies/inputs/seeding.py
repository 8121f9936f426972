"""Mills's estimate (1972) of the faults in a program, from how many seeded ones the tests found."""

from typing import NamedTuple

import numpy as np
from scipy import special

from holter.core.errors import InputError
from holter.estimate.sequential import first_count

MAX_FAULTS = 100_000


class Seeding(NamedTuple):
    """An estimate of a program's own faults, from the share of seeded faults that was found."""

    seeded: int
    seeded_found: int
    others_found: int
    others: float | None = None  # those found included
    others_left: float | None = None
    others_left_upper: int | None = None
    undefined: str | None = None


def mills(seeded: int, seeded_found: int, others_found: int, confidence: float) -> Seeding:
    """Return n·s/k, and an exact bound. Both take every fault to be as easy to find as any."""
    counts = (seeded, seeded_found, others_found)
    if not (seeded and all(0 <= count <= MAX_FAULTS for count in counts)):
        raise InputError(f"seed at least 1 fault, and give counts from 0 to {MAX_FAULTS:,}")
    if seeded_found > seeded:
        raise InputError(f"{seeded_found} seeded faults cannot be found among {seeded}")
    if not seeded_found:
        reason = "the tests found no seeded fault, so any number of others may have escaped them"
        return Seeding(*counts, undefined=reason)
    others = others_found * seeded / seeded_found
    too_many = first_count(lambda left: _chance_of_so_many(*counts, left) < 1 - confidence, 1)
    return Seeding(*counts, others, others - others_found, too_many - 1)


def _chance_of_so_many(seeded: int, seeded_found: int, others_found: int, left: int) -> float:
    """Return the hypergeometric chance that at least so many of the faults found are seeded."""
    found, others = seeded_found + others_found, others_found + left
    fewest = max(0, found - others)
    k = np.arange(fewest, min(seeded, found), dtype=float)
    ratios = (seeded - k) * (found - k) / ((k + 1) * (float(others - found) + k + 1))
    chances = special.softmax(np.concatenate(([0], np.cumsum(np.log(ratios)))))
    return float(chances[seeded_found - fewest :].sum())
