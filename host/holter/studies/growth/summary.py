"""Reliability growth for the terminal: the trend first, then the models."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.studies.growth import wording
from holter.studies.growth.study import GrowthStudy
from holter.views.columns import columns

_STYLES = {"certified": "bold green", "rejected": "bold red", "undecided": "bold yellow"}


def growth_summary(study: GrowthStudy) -> Group:
    headline, tone, trend = wording.trend(study)
    parts: list[RenderableType] = [
        Text(headline, _STYLES[tone]),
        Text(trend),
        Text(wording.totals(study)),
    ]
    for title, rows, notes in wording.sections(study):
        parts += [Text(), Text(title, "bold"), *([columns(rows)] if rows else [])]
        parts += map(Text, notes)
    return Group(*parts)
