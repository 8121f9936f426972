"""Risk factors: normalised complexity or coupling, times severity (Yacoub and Ammar 2002)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from holter.core.severity import Severity
from holter.studies.risk.parts import Architecture, Behaviour, Part, Scenario
from holter.studies.risk.total import Graph, Total, total_risk

SEVERITY_INDEX = {
    Severity.MINOR: 0.25,
    Severity.MARGINAL: 0.5,
    Severity.CRITICAL: 0.75,
    Severity.CATASTROPHIC: 0.95,
}


@dataclass(frozen=True)
class Factor:
    """The risk of one component or connector, from its complexity and its severity."""

    weighted: float | None  # its share of a scenario, averaged; None if couplings were given
    normalised: float
    severity: Severity | None
    risk: float
    sensitivity: float | None
    static_coupling: float | None
    static_risk: float | None


@dataclass(frozen=True)
class RiskTable:
    """The risk factors of all parts, and the total risk that follows from them."""

    behaviour: Behaviour
    factors: dict[Part, Factor]  # the riskiest first, without external components
    limit_ms: float | None
    total: Total | None  # None without a dependency graph


def risk_table(
    architecture: Architecture,
    behaviour: Behaviour,
    totals: dict[Architecture, float] | None = None,
) -> RiskTable:
    """Return every part's factors and the total. `totals` keeps those of subsystems."""
    scenarios = behaviour.scenarios
    complexity = _weighted((each.probability, each.complexity) for each in scenarios)
    coupling = _weighted((each.probability, each.messages) for each in scenarios)
    weighted = complexity | coupling
    normalised = _normalised(complexity) | _normalised(behaviour.couplings or coupling)
    severities: dict[Part, Severity] = {}
    for mode in architecture.failure_modes:
        severities[mode.part] = max(mode.severity, severities.get(mode.part, mode.severity))
    indices = {part: SEVERITY_INDEX[severity] for part, severity in severities.items()}
    parts: list[Part] = [*architecture.components, *architecture.connectors]
    risks = {part: normalised.get(part, 0) * indices.get(part, 0.0) for part in parts}
    risks |= _known_risks(architecture, {} if totals is None else totals)
    limit_ms = _mean_time_ms(scenarios)
    graph = Graph(risks, behaviour.start, behaviour.probabilities, behaviour.times_ms, limit_ms)
    total = total_risk(graph) if behaviour.start else None
    static = _static_couplings(architecture)
    factors = {
        part: Factor(
            None if part in behaviour.couplings else weighted.get(part, 0.0),
            normalised.get(part, 0.0),
            severities.get(part),
            risks[part],
            total.sensitivity[part] if total else None,
            static.get(part),
            static[part] * indices[part] if part in static and part in indices else None,
        )
        for part in sorted(parts, key=lambda part: -risks[part])
        if not (isinstance(part, str) and architecture.components[part].external)
    }
    return RiskTable(behaviour, factors, limit_ms, total)


def _weighted(scenarios: Iterable[tuple[float, Mapping[Any, float]]]) -> dict[Part, float]:
    means: dict[Part, float] = defaultdict(float)
    for probability, amounts in scenarios:
        total = sum(amounts.values())
        for part, amount in amounts.items() if total else ():
            means[part] += probability * amount / total
    return dict(means)


def _normalised(amounts: Mapping[Any, float]) -> dict[Part, float]:
    largest = max(amounts.values(), default=0) or 1
    return {part: amount / largest for part, amount in amounts.items()}


def _known_risks(
    architecture: Architecture, totals: dict[Architecture, float]
) -> dict[Part, float]:
    risks: dict[Part, float] = {}
    for name, component in architecture.components.items():
        if subsystem := component.subsystem:
            if subsystem not in totals:
                total = risk_table(subsystem, subsystem.stated, totals).total
                assert total  # the reader has refused a subsystem with no graph
                totals[subsystem] = total.risk
            risks[name] = totals[subsystem]
        elif component.risk is not None:
            risks[name] = component.risk
    return risks


def _mean_time_ms(scenarios: Iterable[Scenario]) -> float | None:
    return sum(each.probability * (each.time_ms or 0) for each in scenarios) or None


def _static_couplings(architecture: Architecture) -> dict[Part, float]:
    """Return those given, or else the number of components that each is joined to; normalised."""
    inside = [each for each in architecture.components.values() if not each.external]
    given = {each.name: each.static_coupling for each in inside if each.static_coupling is not None}
    joined = {frozenset(pair) for pair in architecture.connectors if pair[0] != pair[1]}
    neighbours = Counter(name for pair in joined for name in pair)
    return _normalised(given or {each.name: neighbours[each.name] for each in inside})
