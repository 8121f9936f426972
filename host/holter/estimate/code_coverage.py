"""How much of the code the tests reached, and whether that undermines a high reliability."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

HIGH_RELIABILITY = 0.9
LEAST_PERCENT = {"lines": 80, "branches": 70, "functions": 80}


class Reached(NamedTuple):
    """How many lines or branches were run, out of how many."""

    hit: int
    total: int

    @property
    def fraction(self) -> float | None:
        return self.hit / self.total if self.total else None


@dataclass(frozen=True)
class CodeCoverage:
    """How much of the firmware's code a coverage file says was run."""

    path: str
    files: int
    lines: Reached
    branches: Reached
    functions: Reached
    not_to_be_trusted: bool = False

    @property
    def kinds(self) -> dict[str, Reached]:
        return {"lines": self.lines, "branches": self.branches, "functions": self.functions}

    @property
    def low(self) -> list[str]:
        """Return the kinds below their thresholds. One that was not measured is not among them."""
        kinds = self.kinds.items()
        return [kind for kind, (hit, total) in kinds if 100 * hit < LEAST_PERCENT[kind] * total]

    def beside(
        self, reliabilities: Iterable[float | None], certified: bool = False
    ) -> "CodeCoverage":
        """Return this coverage, marked if it is low and any of the reliabilities is high."""
        high = certified or any((each or 0) >= HIGH_RELIABILITY for each in reliabilities)
        return replace(self, not_to_be_trusted=high and bool(self.low))

    def to_dict(self) -> dict[str, Any]:
        kinds = {
            kind: {**reached._asdict(), "fraction": reached.fraction}
            for kind, reached in self.kinds.items()
        }
        marks = {"low": self.low, "not_to_be_trusted": self.not_to_be_trusted}
        return {"path": self.path, "files": self.files, **kinds, **marks}
