"""Reliability growth for the terminal: the trend first, then the models."""

from rich.console import Group
from rich.text import Text

from holter.assess.wording import RESULT_STYLES
from holter.studies.growth import wording
from holter.studies.growth.study import GrowthStudy
from holter.views.sections import section_lines


def growth_summary(study: GrowthStudy) -> Group:
    headline, tone, trend = wording.trend(study)
    parts = [Text(headline, RESULT_STYLES[tone]), Text(trend), Text(wording.totals(study))]
    parts += [Text(str(table)) for table in study.tables]
    return Group(*parts, *section_lines(wording.sections(study)))
