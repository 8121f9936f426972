"""Reliability growth for the terminal: the trend first, then the models."""

from rich.console import Group, RenderableType
from rich.text import Text

from holter.report import growth_wording
from holter.report.columns import columns
from holter.studies.growth import GrowthStudy

_STYLES = {"certified": "bold green", "rejected": "bold red", "undecided": "bold yellow"}


def growth_summary(study: GrowthStudy) -> Group:
    headline, tone, trend = growth_wording.trend(study)
    parts: list[RenderableType] = [
        Text(headline, _STYLES[tone]),
        Text(trend),
        Text(growth_wording.totals(study)),
    ]
    for title, rows, notes in growth_wording.sections(study):
        parts += [Text(), Text(title, "bold"), *([columns(rows)] if rows else [])]
        parts += map(Text, notes)
    return Group(*parts)
