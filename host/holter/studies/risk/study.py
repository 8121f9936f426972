"""Where the risk of an architecture lies: as its file states, and as a recording shows."""

from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.studies.risk.factors import RiskTable, risk_table
from holter.studies.risk.measure import measure
from holter.studies.risk.parts import Architecture, Scenario, part_name
from holter.studies.risk.read import read_architecture
from holter.tables.names import quoted
from holter.tables.selection import ColumnsRead, Pairs, Selection


@dataclass(frozen=True)
class RiskStudy:
    """The results of `holter risk`, from stated complexity, measured complexity or both."""

    architecture: Architecture
    stated: RiskTable | None  # None if the file leaves complexity to a recording
    measured: RiskTable | None
    uses_left_out: dict[str, int] | None
    warnings: tuple[str, ...]
    tables: tuple[ColumnsRead, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return what `holter risk --json` prints."""
        return {
            "version": 1,
            "name": self.architecture.name,
            "stated": self.stated and _table_dict(self.stated),
            "measured": self.measured and _table_dict(self.measured),
            "uses_left_out": self.uses_left_out,
            "tables": [table.to_dict() for table in self.tables],
            "warnings": list(self.warnings),
        }


def risk(
    path: str | PathLike[str],
    *,
    recording: str | PathLike[str] | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
) -> RiskStudy:
    """Rate the architecture in a TOML file, and again from the marks in a recording if given."""
    warnings: list[str] = []
    selection = Selection.of(columns, where)
    architecture = read_architecture(Path(path), warnings.append, selection)
    stated = measured = left_out = None
    subsystems: dict[Architecture, float] = {}
    if architecture.states_complexity:
        stated = risk_table(architecture, architecture.stated, subsystems)
        warnings += _idle_parts(architecture, stated, "the file")
    elif recording is None:
        raise InputError("no scenario gives a complexity: add them, or pass --recording", path)
    if recording is not None:
        behaviour, left_out = measure(architecture, Path(recording), warnings.append)
        measured = risk_table(architecture, behaviour, subsystems)
        warnings += _idle_parts(architecture, measured, "the recording")
    return RiskStudy(architecture, stated, measured, left_out, tuple(warnings), selection.tables())


def _idle_parts(architecture: Architecture, table: RiskTable, source: str) -> list[str]:
    """Say where a risk of 0 means only that nothing is known."""
    idle = [
        quoted(name)
        for name, component in architecture.components.items()
        if component.is_rated and not table.factors[name].normalised
    ]
    warnings = []
    if idle:
        names = ", ".join(idle[:10]) + ", ..." * (len(idle) > 10)
        warnings.append(f"In {source} no scenario runs {names}, so the risk there counts as 0.")
    behaviour = table.behaviour
    coupled = behaviour.couplings or any(each.messages for each in behaviour.scenarios)
    if architecture.connectors and not coupled:
        warnings.append(f"In {source} there are no messages, so every connector's risk is 0.")
    return warnings


def _table_dict(table: RiskTable) -> dict[str, Any]:
    behaviour, total = table.behaviour, table.total
    components, connectors = {}, []
    for part, factor in table.factors.items():
        figures = asdict(factor)
        figures["severity"] = None if factor.severity is None else str(factor.severity)
        if isinstance(part, str):
            components[part] = figures
        else:
            del figures["static_coupling"], figures["static_risk"]
            probability = behaviour.probabilities.get(part, 0.0) if total else None
            connectors.append(
                {"from": part[0], "to": part[1], "probability": probability} | figures
            )
    return {
        "total_risk": total.risk if total else None,
        "total_risk_lower": total.lower if total else None,
        "time_limit_ms": table.limit_ms,
        "ranking": list(map(part_name, table.factors)),
        "components": components,
        "connectors": connectors,
        "start": dict(behaviour.start),
        "times_ms": dict(behaviour.times_ms),
        "scenarios": {each.name: _scenario_dict(each) for each in behaviour.scenarios},
    }


def _scenario_dict(scenario: Scenario) -> dict[str, Any]:
    return {
        "probability": scenario.probability,
        "uses": scenario.uses,
        "time_ms": scenario.time_ms,
        "complexity": dict(scenario.complexity),
        "messages": {part_name(pair): count for pair, count in scenario.messages.items()},
    }
