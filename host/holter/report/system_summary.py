"""A system's reliability and availability, for the terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.report import system_wording
from holter.report.columns import columns
from holter.report.wording import one_line
from holter.studies.system import SystemStudy


def system_summary(study: SystemStudy) -> Group:
    parts: list[RenderableType] = [Text(one_line(study.name), "bold")]
    if study.flawed:
        parts.append(Text(system_wording.FLAWED, "bold red"))
    for title, rows, notes in system_wording.sections(study):
        parts += [Text(), Text(title, "bold"), columns(rows), *map(Text, notes)]
    return Group(*parts)
