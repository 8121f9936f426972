"""A transition matrix: a row for each state that is left, a column for each that is entered."""

import math
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter.model.draft import Draft, DraftArc
from holter.model.formats.choices import listed
from holter.model.formats.shares import read_share
from holter.model.usage import DEFAULT_PROFILE, Arc
from holter.tables.encoding import Warn
from holter.tables.names import folded, quoted
from holter.tables.sources import Source, is_comment, sources_of
from holter.tables.table import MAX_HEADER_ROW

_NO_ARC = ("", "0", "-", "–", "—")
_NUMERIC = re.compile(r"[\d\s.,%/eE+−–—-]*")


class Matrix(NamedTuple):
    """A table with a row for each source state and a column for each target state."""

    source: Source
    header_line: int
    header: list[str]


def find_matrix(path: Path, sheet: str | None, warn: Warn) -> Matrix | None:
    """A matrix has a header whose names come again at the head of rows of numbers."""
    for source in sources_of(path, warn, sheet):
        with suppress(InputError), closing(source.rows()) as all_rows:  # not its delimiter
            rows = [row for row in islice(all_rows, MAX_HEADER_ROW) if any(row[1])]
            for number, (line, header) in enumerate(rows):
                names = set(map(folded, header[1:])) - {""}
                if len(names) > 1 and any(
                    folded(cells[0]) in names
                    and any(cells[1:])
                    and all(map(_NUMERIC.fullmatch, cells[1:]))
                    for _, cells in rows[number + 1 :]
                ):
                    return Matrix(source, line, header)
    return None


def check_row_names(path: Path, sheet: str | None) -> None:
    """Refuse a square of numbers that would be a matrix if its rows had its columns' names."""
    for source in sources_of(path, lambda _: None, sheet):
        rows = []
        with suppress(InputError), closing(source.rows()) as all_rows:  # not its delimiter
            rows = [row for row in islice(all_rows, MAX_HEADER_ROW) if any(row[1])]
        for number, (line, header) in enumerate(rows):
            below = [cells for _, cells in rows[number + 1 :]]
            if len(below) == len(header) - 1 > 1 and all(
                any(cells[1:]) and all(map(_NUMERIC.fullmatch, cells[1:])) for cells in below
            ):
                raise InputError(
                    "this looks like a transition matrix, but the rows' names"
                    f" ({listed([cells[0] for cells in below])}) do not match the columns'"
                    f" ({listed(header[1:])}); begin each row with the name of its state",
                    path,
                    line,
                )


def read_matrix(matrix: Matrix, draft: Draft) -> Draft:
    findings = draft.findings
    targets = matrix.header[1:]
    named = [target for target in targets if target]
    if len(set(named)) < len(named):
        findings.error("two columns name the same state", matrix.header_line)
    seen = set()
    for line, source, cells in _rows(matrix):
        draft.check_size(line)
        if not source or source in seen:
            findings.error(f"each row must name a new state, not {quoted(source)}", line)
            continue
        seen.add(source)
        if any(cells[len(targets) :]) or any(
            cell and not target for target, cell in zip(targets, cells, strict=False)
        ):
            findings.error("this row has a value under no state's name", line)
            continue
        shares = {
            target: share
            for target, cell in zip(targets, cells, strict=False)
            if cell not in _NO_ARC and (share := read_share(cell, findings, line)) != 0
        }
        if shares != {source: 1}:  # a state that is never left is an end
            draft.arcs += (
                DraftArc(Arc(source, f"to {target}", target), line, {DEFAULT_PROFILE: share})
                for target, share in shares.items()
            )
    draft.check_size(matrix.header_line)
    if (rowless := [name for name in named if name not in seen]) and seen - set(named):
        cause = (
            f"no row for {listed(rowless)}, and no column for {listed(sorted(seen - set(named)))}"
        )
        findings.warn(f"there is {cause}; is a name misspelt?", matrix.header_line)
    _check_direction(draft, matrix.header_line)
    return draft


def _rows(matrix: Matrix) -> Iterator[tuple[int, str, list[str]]]:
    with closing(matrix.source.rows()) as rows:
        for line, cells in rows:
            is_data = any(cells) and cells != matrix.header and not is_comment(cells)
            if is_data and line > matrix.header_line:
                yield line, cells[0], cells[1:]


def _check_direction(draft: Draft, line: int) -> None:
    def sum_to_one(side: int) -> bool:
        sums: dict[str, float] = {}
        for arc, _, stated, *_ in draft.arcs:
            sums[arc[side]] = sums.get(arc[side], 0) + stated[DEFAULT_PROFILE]
        return all(math.isclose(total, 1, abs_tol=0.04) for total in sums.values())

    if not sum_to_one(0) and sum_to_one(2):
        cause = "the columns sum to 1 and the rows do not; transpose it, so that rows are 'from'"
        raise InputError(cause, draft.findings.path, line)
