"""What the failing steps of a stimulus share and its passing steps lack, beyond chance.

- A candidate is one label of an aspect, or any range of its bins. It must hold for more than half
  of the failing steps, and for fewer than half of the passing ones.
- Each aspect puts forward one candidate, which gets Fisher's exact test, one-sided.
- Its p-value is multiplied by the number of all its aspect's candidates, and by the number of
  aspects that could be tested (Bonferroni). So the choice of the candidate cannot flatter it.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.estimate.fisher import fisher_p_value
from holter.evidence.circumstances import Aspect, Circumstances, Histogram

FALSE_HINT_CHANCE = 0.01  # of any hint at all, if failures come at random


class Hint(NamedTuple):
    """Something that most failing steps of a stimulus in a state had, and most passing ones not."""

    aspect: Aspect
    shared: str | tuple[int, int]  # a label, or the lowest and highest of a range
    failed_with: int
    failed: int
    passed_with: int
    passed: int
    p_value: float  # corrected for all that was tried

    def to_dict(self) -> dict[str, object]:
        source, stimulus, name, position = self.aspect
        shared = self.shared if isinstance(self.shared, str) else list(self.shared)
        counts = ("failed_with", "failed", "passed_with", "passed", "p_value")
        return {
            "from": source,
            "stimulus": stimulus,
            "aspect": name,
            "position": position or None,
            "shared": shared,
            **{key: getattr(self, key) for key in counts},
        }


class _Candidates(NamedTuple):
    aspect: Aspect
    shared: list[str] | NDArray[np.int64]  # labels, or a row of two for each range
    failed_with: NDArray[np.int64]
    passed_with: NDArray[np.int64]
    failed: int
    passed: int


def find_hints(circumstances: Circumstances) -> tuple[Hint, ...]:
    """Return the hints that chance does not explain, the surest first."""
    aspects = [*_of_labels(circumstances)]
    aspects += [
        _of_ranges(aspect, histogram)
        for aspect, histogram in circumstances.numbers.items()
        if any(each.failed for each in histogram.bins.values())
    ]
    testable = [each for each in aspects if each.failed and each.passed and len(each.shared) > 1]
    hints = filter(None, (_best(each, len(testable)) for each in testable))
    sure = (hint for hint in hints if hint.p_value <= FALSE_HINT_CHANCE)
    return tuple(sorted(sure, key=lambda hint: (hint.p_value, hint.aspect)))


def _of_labels(circumstances: Circumstances) -> Iterator[_Candidates]:
    counts = circumstances.labels
    labels: defaultdict[Aspect, set[str]] = defaultdict(set)
    for aspect, label, _ in counts:
        labels[aspect].add(label)
    for aspect in {aspect for aspect, _, has_failed in counts if has_failed}:
        names = sorted(labels[aspect])
        failed = np.array([counts[aspect, name, True] for name in names])
        passed = np.array([counts[aspect, name, False] for name in names])
        yield _Candidates(aspect, names, failed, passed, int(failed.sum()), int(passed.sum()))


def _of_ranges(aspect: Aspect, histogram: Histogram) -> _Candidates:
    low, high, passed, failed = np.array(sorted(histogram.bins.values())).T
    first, last = np.triu_indices(len(low))
    failed_with, passed_with = (
        counts.cumsum()[last] - counts.cumsum()[first] + counts[first]
        for counts in (failed, passed)
    )
    ranges = np.column_stack((low[first], high[last]))
    return _Candidates(
        aspect, ranges, failed_with, passed_with, int(failed.sum()), int(passed.sum())
    )


def _best(candidates: _Candidates, aspect_count: int) -> Hint | None:
    """Test the candidate whose shares of the failing and the passing steps differ most."""
    aspect, shared, failed_with, passed_with, failed, passed = candidates
    eligible = (2 * failed_with > failed) & (2 * passed_with < passed)
    if not eligible.any():
        return None
    best = int(np.argmax(np.where(eligible, failed_with / failed - passed_with / passed, -1)))
    hits, others, found = int(failed_with[best]), int(passed_with[best]), shared[best]
    chance = fisher_p_value(hits, hits + others, failed, failed + passed)
    what = found if isinstance(found, str) else (int(found[0]), int(found[1]))
    return Hint(aspect, what, hits, failed, others, passed, chance * len(shared) * aspect_count)
