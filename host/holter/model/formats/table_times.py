"""A model's times as columns of a table. They mean what the keys of the same names do in TOML."""

import re
from collections.abc import Mapping, Sequence

from holter.core.errors import located
from holter.model.formats.toml_details import details_entry, parse_details
from holter.model.times import cell_time
from holter.model.usage import ArcDetails
from holter.tables.columns import Layout, match_headings, name_and_unit
from holter.tables.encoding import Warn
from holter.tables.names import closest, quoted
from holter.tables.table import Table

_RANGES = ("wait", "after")
TIME_COLUMNS = (*_RANGES, "silent", "restarts_clock")

_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "x", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), False),
}
_BETWEEN_TIMES = re.compile(r"(?<=[\w\"]) ?(?:to|\.\.\.?|[-–—;]|, |,(?=\")|(?<=[a-z]),) ?")
_MAX_CELL_CHARACTERS = 100


def with_time_columns(table: Table, warn: Warn) -> Layout:
    """Return the table's layout with those columns of times that it has.

    A heading that is only like one of them gets a warning and no error: 'water' is like 'after'.
    """
    found = match_headings(table.extra_columns, Layout("times", (), TIME_COLUMNS))
    absent = [column for column in TIME_COLUMNS if column not in found]
    for cell in table.extra_columns:
        if meant := closest(name_and_unit(cell)[0], absent, 0.75):
            cause = f"the column {quoted(cell)} is not read; did you mean '{meant}'?"
            warn(located(cause, table.path, None))
    return table.layout._replace(optional=tuple(dict.fromkeys([*table.layout.optional, *found])))


class TimeColumns:
    """Reads the last cells of a model table's rows, which `with_time_columns` has added."""

    def __init__(self, table: Table) -> None:
        self._columns = [column for column in table.layout.columns if column in TIME_COLUMNS]
        self._units = {
            column: table.unit(column)
            for column in self._columns
            if not _holds_notes(table, column)
        }

    def details(self, cells: Sequence[str]) -> ArcDetails | None:
        """Raises ValueError."""
        if not self._units:
            return None
        entry = {
            column: _range(text, self._units[column]) if column in _RANGES else _flag(text, column)
            for column, text in zip(self._columns, cells, strict=True)
            if column in self._units and text.strip("-–—")
        }
        details = parse_details(entry, None)
        return None if details == ArcDetails() else details


def time_cells(details: ArcDetails) -> Mapping[str, str]:
    """Return the cells that are not blank, by column."""
    entry = details_entry(details)
    return {column: _cell(entry[column]) for column in TIME_COLUMNS if column in entry}


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return " to ".join(value) if isinstance(value, list) else str(value)


def _holds_notes(table: Table, column: str) -> bool:
    """A table may use one of these headings for words of its own, such as what holds 'after'."""
    position = table.layout.columns.index(column)
    texts = {cells[position] for _, cells in table} - {""}
    if column in _RANGES:
        fits = any(re.match(r"\W*\d", text) for text in texts)
    else:
        fits = any(text.lower() in _FLAGS for text in texts)
    if texts and not fits:
        kind = "time" if column in _RANGES else "yes or no"
        table.warn(f"the column '{column}' holds no {kind}, so it is not read")
    return not fits


def _range(text: str, heading_unit: str) -> str | list[str]:
    if len(text) > _MAX_CELL_CHARACTERS:
        raise ValueError(f"{quoted(text)} is too long to be a time")
    parts = _BETWEEN_TIMES.split(" ".join(text.strip("[]").lower().split()))
    times = [part.strip('" ') for part in parts]
    last_unit = re.sub(r"^[\d., ]*", "", times[-1])  # in "1 to 2 s", it is the unit of both
    times = [cell_time(time, last_unit or heading_unit) for time in times]
    return times if times[1:] else times[0]


def _flag(text: str, column: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"'{column}' is yes, no or blank, not {quoted(text)}")
    return _FLAGS[text.lower()]
