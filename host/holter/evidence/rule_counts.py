"""How many lines of text each rule matched, and what the other lines looked like."""

from collections import Counter
from dataclasses import dataclass, field, replace

MAX_SHAPES = 5000


@dataclass
class RuleCounts:
    """What one rules file made of the text. Counts add."""

    digest: str
    name: str
    rules: tuple[tuple[int | None, str], ...]  # the line of each in its file, and its pattern
    matched: Counter[int] = field(default_factory=Counter)  # by the index of the rule
    unmatched: int = 0
    shapes: Counter[str] = field(default_factory=Counter)

    def add_unmatched(self, shape: str) -> None:
        self.unmatched += 1
        self.shapes[shape] += 1
        if len(self.shapes) > MAX_SHAPES:
            self._drop_rare_shapes()

    def copy(self) -> "RuleCounts":
        return replace(self, matched=self.matched.copy(), shapes=self.shapes.copy())

    def plus(self, other: "RuleCounts") -> "RuleCounts":
        total = RuleCounts(self.digest, self.name, self.rules)
        total.matched, total.shapes = self.matched + other.matched, self.shapes + other.shapes
        total.unmatched = self.unmatched + other.unmatched
        if len(total.shapes) > MAX_SHAPES:
            total._drop_rare_shapes()
        return total

    def _drop_rare_shapes(self) -> None:
        """Keep memory level. A shape that comes back is counted from nothing again."""
        self.shapes = Counter(dict(self.shapes.most_common(MAX_SHAPES // 2)))
