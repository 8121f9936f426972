"""The titled tables in which a study shows its figures, in the terminal and on its page.

A study's `wording.py` returns sections. Its summary passes them to `section_lines`, and its page
to the `sections_of` macro in `parts.html`, so that both say the same.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rich.console import RenderableType
from rich.text import Text

from holter.views.columns import columns

Row = dict[str, str | None]  # the cells, by their headings


class Section(NamedTuple):
    """A table of figures, with a title above it and notes below."""

    title: str
    rows: list[Row]
    notes: list[str]

    def without_empty_columns(self) -> "Section":
        rows = self.rows
        headings = [key for key in rows[0] if any(row[key] for row in rows)] if rows else []
        return self._replace(rows=[{key: row[key] for key in headings} for row in rows])


def section_lines(sections: Iterable[Section]) -> Iterator[RenderableType]:
    """Yield the sections for the terminal, each after a blank line."""
    for title, rows, notes in sections:
        yield from (Text(), Text(title, "bold"))
        if rows:
            yield columns(rows)
        yield from map(Text, notes)
