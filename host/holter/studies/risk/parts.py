"""An architecture, and how it behaves. Plain data: the reader has checked it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from holter.core.severity import Severity

Pair = tuple[str, str]  # a connector: its sender and its receiver
Part = str | Pair


def part_name(part: Part) -> str:
    return part if isinstance(part, str) else " -> ".join(part)


@dataclass(frozen=True)
class Component:
    """A part of the software's architecture, or of its surroundings."""

    name: str
    external: bool = False  # part of the surroundings, with no risk of its own
    risk: float | None = None  # known from elsewhere
    subsystem: "Architecture | None" = None
    static_coupling: float | None = None

    @property
    def is_rated(self) -> bool:
        """Whether its risk follows from its complexity and its failure modes."""
        return not self.external and self.risk is None and self.subsystem is None


@dataclass(frozen=True)
class FailureMode:
    """One way in which a part can fail, with its effect and severity."""

    part: Part
    mode: str
    effect: str
    severity: Severity


@dataclass(frozen=True)
class Scenario:
    """One way of using the system, with its probability and what it asks of each part."""

    name: str
    probability: float
    time_ms: float | None = None
    complexity: Mapping[str, float] = field(default_factory=dict)
    messages: Mapping[Pair, float] = field(default_factory=dict)
    uses: int | None = None  # that it was measured from


@dataclass(frozen=True)
class Behaviour:
    """What a file can state, and a recording can measure."""

    scenarios: tuple[Scenario, ...]
    start: Mapping[str, float]  # empty if the dependency graph is not known
    probabilities: Mapping[Pair, float]  # what a sender's lack of 1 is the chance of ending
    times_ms: Mapping[str, float]  # of one visit
    couplings: Mapping[Pair, float] = field(default_factory=dict)  # in place of messages


@dataclass(frozen=True, eq=False)
class Architecture:
    """The components, connectors and scenarios that an architecture file describes."""

    path: Path
    name: str
    components: Mapping[str, Component]
    connectors: tuple[Pair, ...]
    failure_modes: tuple[FailureMode, ...]
    stated: Behaviour

    @property
    def states_complexity(self) -> bool:
        """Whether risk factors can be had without a recording."""
        return any(scenario.complexity for scenario in self.stated.scenarios) or not any(
            component.is_rated for component in self.components.values()
        )
