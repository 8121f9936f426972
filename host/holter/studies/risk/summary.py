"""Architecture risk for the terminal: the totals first, then the parts by their risk."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.studies.risk import wording
from holter.studies.risk.study import RiskStudy
from holter.views.sections import section_lines


def risk_summary(study: RiskStudy) -> Group:
    name = wording.name_of(study.architecture.name)
    parts: list[RenderableType] = [Text(f"Architecture risk of {name}", "bold")]
    for source, table in wording.tables(study).items():
        value, how = wording.total(table)
        parts.append(Text.assemble(f"Total risk, {source}: ", (value, "bold"), f" ({how})"))
    parts += [Text(str(read)) for read in study.tables]
    return Group(*parts, *section_lines(wording.sections(study)), Text(), Text(wording.CAUTION))
