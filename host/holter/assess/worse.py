"""Is one of several samples worse than the rest together? Exact one-sided tests."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from holter.assess.verdict_counts import Sample

PValues = list[float | None]


def p_values_by_uses(samples: Sequence[Sample]) -> PValues:
    """Return Fisher's test of each share of failed uses; None with nothing to compare."""
    from scipy.stats import hypergeom

    uses = np.array([sample.uses for sample in samples], dtype=np.int64)
    failed = np.array([sample.failed_uses for sample in samples], dtype=np.int64)
    tested = (uses > 0) & (uses < uses.sum())
    tails, some = np.ones(len(samples)), tested & (failed > 0)
    # With the failed uses as the draws, the sums are short.
    tails[some] = hypergeom.sf(failed[some] - 1, uses.sum(), uses[some], failed.sum())
    return [float(tail) if ok else None for tail, ok in zip(tails, tested, strict=True)]


def p_values_by_rate(samples: Sequence[Sample]) -> PValues:
    """At one rate, each sample's part of all failures is binomial, by its share of the hours."""
    hours, failures = sum(s.hours for s in samples), sum(s.failures for s in samples)

    def tail(sample: Sample) -> float:
        if not sample.failures:
            return 1.0
        others = failures - sample.failures
        return float(special.betainc(sample.failures, others + 1, sample.hours / hours))

    return [tail(sample) if 0 < sample.hours < hours else None for sample in samples]


def corrected(*tests: PValues) -> list[PValues]:
    """Multiply by the number of tests made (Bonferroni), which holds however they are related."""
    count = sum(p is not None for test in tests for p in test)
    return [[None if p is None else min(1.0, p * count) for p in test] for test in tests]
