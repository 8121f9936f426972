"""Reading one probability, and noting a bad one so that all are told at once."""

from holter.model.draft import Findings
from holter.model.probabilities import UNREADABLE, checked_probability
from holter.tables.numbers import parse_probability
from holter.tables.table import Table


def in_percent(table: Table, column: str) -> bool:
    return table.unit(column) in ("%", "percent", "in %")


def read_share(text: str, findings: Findings, line: int | None, percent: bool = False) -> float:
    try:
        return checked_probability(parse_probability(text, percent))
    except ValueError as error:
        findings.error(error, line)
        return UNREADABLE
