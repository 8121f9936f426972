"""The failure-mode table of an architecture: inline, or a table beside the file."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from holter.studies.risk.parts import FailureMode, Part, part_name
from holter.tables.columns import Layout
from holter.tables.encoding import Warn
from holter.tables.names import quoted, suggestion
from holter.tables.selection import Selection
from holter.tables.table import open_table
from holter.tables.toml_file import as_name, check_keys
from holter.tables.words import parse_severity

P = TypeVar("P", bound=Part)
ARROW = re.compile(r"->|→")
MAX_MODES = 100_000
_LAYOUT = Layout("failure-mode table", ("part", "severity"), ("mode", "effect"))


def part_from(text: str, parts: Collection[P], what: str = "part") -> P:
    """Return the component, or the connector written as `A -> B`."""
    ends = tuple(end.strip() for end in ARROW.split(text))
    part: Any = ends if len(ends) > 1 else ends[0]
    if part not in parts:
        known = map(part_name, parts)
        raise ValueError(f"there is no {what} {quoted(text)}{suggestion(text, known)}")
    return part  # type: ignore[no-any-return]


def inline_mode(item: dict[str, Any], parts: Collection[Part]) -> FailureMode:
    check_keys(item, _LAYOUT.required, _LAYOUT.optional)
    cells = [as_name(item[key], key) if key in item else "" for key in _LAYOUT.columns]
    return _mode(cells, parts)


def read_modes(
    path: Path, parts: Collection[Part], warn: Warn, selection: Selection | None = None
) -> list[FailureMode]:
    table = open_table(path, [_LAYOUT], warn, selection=selection)
    modes: list[FailureMode] = []
    for line, cells in table:
        if len(modes) >= MAX_MODES:
            raise table.error(f"there may be at most {MAX_MODES:,} failure modes", line)
        try:
            modes.append(_mode(cells, parts))
        except ValueError as error:
            raise table.error(error, line) from None
    return modes


def _mode(cells: list[str], parts: Collection[Part]) -> FailureMode:
    part, severity, mode, effect = cells
    return FailureMode(part_from(part, parts), mode, effect, parse_severity(severity))
