"""Figures in columns, for the terminal."""

from collections.abc import Mapping, Sequence

from rich.table import Table
from rich.text import Text


def columns(rows: Sequence[Mapping[str, str | None]]) -> Table:
    """Return a table of rows keyed by heading, less the columns in which every cell is None."""
    headings = [key for key in rows[0] if any(row[key] is not None for row in rows)]
    table = Table.grid(padding=(0, 2))
    for number in range(len(headings)):
        table.add_column(justify="right" if number else "left", overflow="fold")
    table.add_row(*(Text(heading, "bold") for heading in headings))
    for row in rows:
        table.add_row(*(Text(row[heading] or "-") for heading in headings))
    return table


def whole(count: int | None) -> str | None:
    return None if count is None else f"{count:,}"
