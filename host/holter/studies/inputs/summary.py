"""An input study for the terminal."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.assess.wording import RESULT_STYLES
from holter.studies.inputs.study import InputStudy
from holter.studies.inputs.wording import sections
from holter.tables.selection import columns_lines
from holter.views.code_coverage import coverage_summary
from holter.views.columns import columns


def input_summary(study: InputStudy) -> Group:
    parts: list[RenderableType] = []
    if study.code_coverage:
        parts += [coverage_summary(study.code_coverage), Text()]
    for title, finding, tone, tables, notes in sections(study):
        parts += [Text(title, "bold"), Text(finding, RESULT_STYLES.get(tone, "")), Text()]
        for rows in tables:
            parts += [columns(rows), Text()]
        if notes:
            parts += [*(Text(note, "dim") for note in notes), Text()]
    return Group(*parts[:-1], *map(Text, columns_lines(study.tables)))
