"""Architecture risk for the terminal: the totals first, then the parts by their risk."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.report import risk_wording
from holter.report.columns import columns
from holter.studies.risk import RiskStudy


def risk_summary(study: RiskStudy) -> Group:
    name = risk_wording.name_of(study.architecture.name)
    parts: list[RenderableType] = [Text(f"Architecture risk of {name}", "bold")]
    for source, table in risk_wording.tables(study).items():
        value, how = risk_wording.total(table)
        parts.append(Text.assemble(f"Total risk, {source}: ", (value, "bold"), f" ({how})"))
    for title, rows, note in risk_wording.sections(study):
        parts += [Text(), Text(title, "bold"), columns(rows), *([Text(note)] if note else [])]
    return Group(*parts, Text(), Text(risk_wording.CAUTION))
