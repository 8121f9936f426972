"""Is one of several samples worse than the rest together? Exact one-sided tests."""

from collections.abc import Sequence

from scipy import special

from holter.assess.verdict_counts import Sample
from holter.estimate.fisher import fisher_p_value

PValues = list[float | None]


def p_values_by_uses(samples: Sequence[Sample]) -> PValues:
    """Return Fisher's test of each share of failed uses; None with nothing to compare."""
    uses, failed = sum(s.uses for s in samples), sum(s.failed_uses for s in samples)
    return [
        fisher_p_value(sample.failed_uses, sample.uses, failed, uses)
        if 0 < sample.uses < uses
        else None
        for sample in samples
    ]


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
