"""The words and tables of architecture risk, for the terminal and the page alike."""

from holter.assess.wording import one_line
from holter.core.text import counted
from holter.studies.risk.factors import RiskTable
from holter.studies.risk.parts import Part, part_name
from holter.studies.risk.study import RiskStudy
from holter.views.sections import Row, Section

MOST_ROWS, _MOST_COLUMNS = 40, 8
CAUTION = (
    "A risk factor ranks parts by activity and severity. It is not a probability of failure, and"
    " nor is the total. Sensitivity is the total's slope in a part's risk."
)


def figure(value: float | None) -> str | None:
    if value is None:
        return None
    if 0.999 < value < 1:
        return f"{value:.7f}".rstrip("0") if value < 0.9999999 else ">0.9999999"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def name_of(part: Part) -> str:
    return one_line(part_name(part), 60)


def tables(study: RiskStudy) -> dict[str, RiskTable]:
    both = {"stated": study.stated, "measured": study.measured}
    return {source: table for source, table in both.items() if table}


def total(table: RiskTable) -> tuple[str, str]:
    """Return the total risk, and how it was reached."""
    if table.total is None:
        return "none", "it needs a start and the connectors' probabilities, or a recording"
    high, low = figure(table.total.risk), figure(table.total.lower)
    how = f"walks end after {figure(table.limit_ms)} ms" if table.limit_ms else "no time limit"
    if uses := sum(each.uses or 0 for each in table.behaviour.scenarios):
        how = f"from {counted(uses, 'use')}; {how}"
    return str(high) if high == low else f"{low} to {high}", how


def sections(study: RiskStudy) -> list[Section]:
    found = []
    if study.stated and study.measured:
        rows = [
            {
                "Part": name_of(part),
                "Stated risk": figure(study.stated.factors[part].risk),
                "Measured risk": figure(factor.risk),
            }
            for part, factor in study.measured.factors.items()
        ]
        found.append(_section("Side by side", rows))
    for source, table in tables(study).items():
        found += [
            _section(f"Components, {source}", _components(study, table)),
            _section(f"Connectors, {source}", _connectors(table)),
            _section(f"Scenarios and their complexity, {source}", _scenarios(study, table)),
        ]
    return [section for section in found if section.rows]


def _section(title: str, rows: list[Row]) -> Section:
    more = len(rows) - MOST_ROWS
    notes = [f"And {more:,} more; --json lists them all."] if more > 0 else []
    section = Section(title, rows, notes).without_empty_columns()
    return section._replace(rows=section.rows[:MOST_ROWS])


def _components(study: RiskStudy, table: RiskTable) -> list[Row]:
    components = study.architecture.components
    return [
        {
            "Component": name_of(part) + " (subsystem)" * bool(components[part].subsystem),
            "Complexity": figure(factor.normalised) if components[part].is_rated else None,
            "Severity": None if factor.severity is None else str(factor.severity),
            "Risk": figure(factor.risk),
            "Sensitivity": figure(factor.sensitivity),
            "Static coupling": figure(factor.static_coupling),
            "Static risk": figure(factor.static_risk),
        }
        for part, factor in table.factors.items()
        if isinstance(part, str)
    ]


def _connectors(table: RiskTable) -> list[Row]:
    probabilities = table.behaviour.probabilities
    return [
        {
            "Connector": name_of(part),
            "Coupling": figure(factor.normalised),
            "Severity": None if factor.severity is None else str(factor.severity),
            "Risk": figure(factor.risk),
            "Sensitivity": figure(factor.sensitivity),
            "Probability": figure(probabilities.get(part, 0)) if table.total else None,
        }
        for part, factor in table.factors.items()
        if not isinstance(part, str)
    ]


def _scenarios(study: RiskStudy, table: RiskTable) -> list[Row]:
    riskiest = [part for part in table.factors if isinstance(part, str)][:_MOST_COLUMNS]
    names = [name for name in study.architecture.components if name in riskiest]
    return [
        {
            "Scenario": name_of(each.name),
            "Probability": figure(each.probability),
            "Uses": None if each.uses is None else f"{each.uses:,}",
            "Time (ms)": figure(each.time_ms),
        }
        # The space keeps a component called Uses from taking that column.
        | {f" {name_of(name)}": figure(each.complexity.get(name)) for name in names}
        for each in table.behaviour.scenarios
    ]
