"""A system's reliability and availability, for the terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.assess.wording import one_line
from holter.studies.redundancy import wording
from holter.studies.redundancy.study import SystemStudy
from holter.views.sections import section_lines


def system_summary(study: SystemStudy) -> Group:
    parts: list[RenderableType] = [Text(one_line(study.name), "bold")]
    if study.damaged:
        parts.append(Text(wording.DAMAGED, "bold red"))
    parts += [Text(str(table)) for table in study.tables]
    return Group(*parts, *section_lines(wording.sections(study)))
