"""What passing and failing steps were like: their data, their wait and the step before.

- Counts are kept by state and stimulus, since a step that fails may have no known outcome.
- Numbers are counted in bins of equal width, which doubles whenever there are too many bins. So
  memory stays level, every step is counted, and the bins do not depend on which steps failed.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

MAX_BINS = 128
DATA_CLASS, VALUE, WAIT, STEP_BEFORE = "data_class", "value", "wait_ms", "step_before"


class Aspect(NamedTuple):
    """One thing in which the steps of a stimulus in a state may differ."""

    source: str  # as it is written in the model
    stimulus: str
    name: str  # one of the four above
    position: int = 0  # of a value in the data, counted from 1


class Bin(NamedTuple):
    """The steps whose numbers lay close together."""

    low: int
    high: int
    passed: int
    failed: int


@dataclass
class Histogram:
    """Steps by a number. A bin holds the numbers that are equal but for their lowest bits."""

    dropped_bits: int = 0
    bins: dict[int, Bin] = field(default_factory=dict)

    def count(self, new: Bin) -> None:
        key = new.low >> self.dropped_bits
        if old := self.bins.get(key):
            low, high = min(old.low, new.low), max(old.high, new.high)
            new = Bin(low, high, old.passed + new.passed, old.failed + new.failed)
        self.bins[key] = new
        if len(self.bins) > MAX_BINS:
            self._widen(self.dropped_bits + 1)

    def add(self, other: "Histogram") -> None:
        self._widen(max(self.dropped_bits, other.dropped_bits))
        for each in other.bins.values():
            self.count(each)

    def _widen(self, dropped_bits: int) -> None:
        bins, self.bins, self.dropped_bits = self.bins, {}, dropped_bits
        for each in bins.values():
            self.count(each)


@dataclass
class Circumstances:
    """The counts of the steps that a bench drove, up to the first failure of each use."""

    labels: Counter[tuple[Aspect, str, bool]] = field(default_factory=Counter)  # True if failed
    numbers: dict[Aspect, Histogram] = field(default_factory=dict)

    def count(self, aspect: Aspect, value: str | int, failed: bool) -> None:
        if isinstance(value, str):
            self.labels[aspect, value, failed] += 1
        else:
            self._histogram(aspect).count(Bin(value, value, int(not failed), int(failed)))

    def count_passed(self, aspect: Aspect, values: Iterable[int]) -> None:
        """Count many steps that passed, a bin at a time."""
        histogram, ordered, begin = self._histogram(aspect), sorted(values), 0
        while begin < len(ordered):
            bits = histogram.dropped_bits
            end = bisect_left(ordered, (ordered[begin] >> bits) + 1 << bits, begin)
            histogram.count(Bin(ordered[begin], ordered[end - 1], end - begin, 0))
            begin = end

    def add(self, other: "Circumstances") -> None:
        self.labels.update(other.labels)
        for aspect, histogram in other.numbers.items():
            self._histogram(aspect).add(histogram)

    def copy(self) -> "Circumstances":
        numbers = {
            aspect: Histogram(each.dropped_bits, dict(each.bins))
            for aspect, each in self.numbers.items()
        }
        return Circumstances(self.labels.copy(), numbers)

    def _histogram(self, aspect: Aspect) -> Histogram:
        if aspect not in self.numbers:
            self.numbers[aspect] = Histogram()
        return self.numbers[aspect]
