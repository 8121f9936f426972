"""Which columns and rows of a table are read: what the user asks for, and what was done.

- `--column ROLE=HEADING` outranks every heading that Holter knows. The role `ignore` reads nothing.
- `--where HEADING=VALUE` keeps a row if, under each heading, it has one of the values given.
- A heading or a value that the table lacks is an error, since it is probably mistyped.
- Every table that is read leaves a `ColumnsRead`, from which the terminal and JSON report.
"""

import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.core.text import counted, printable
from holter.tables.names import folded, quoted, suggestion

IGNORE = "ignore"
_MAX_LISTED = 12

Pairs = Mapping[str, str | Iterable[str]]  # the arguments `columns` and `where`
Row = tuple[int, list[str]]
_Cells = Sequence[str] | Mapping[int, str]  # of a row, by their places


@dataclass(frozen=True)
class ColumnsRead:
    """What was read of one table."""

    path: str
    used: tuple[tuple[str, str], ...]  # each role, with its heading
    unused: tuple[str, ...]
    where: tuple[tuple[str, str], ...] = ()
    rows_left_out: int = 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "used": [{"role": role, "heading": heading} for role, heading in self.used],
            "unused": list(self.unused),
            "where": [f"{heading}={value}" for heading, value in self.where],
            "rows_left_out": self.rows_left_out,
        }

    def __str__(self) -> str:
        used = (
            role if folded(heading) == folded(role) else f"{quoted(heading)} as {role}"
            for role, heading in self.used
        )
        text = f"Columns of {printable(Path(self.path).name)}: {', '.join(used)}."
        if self.unused:
            more = ", ..." * (len(self.unused) > _MAX_LISTED)
            text += f" Not used: {', '.join(map(quoted, self.unused[:_MAX_LISTED]))}{more}."
        return text

    @property
    def rows_warning(self) -> str:
        flags = " ".join(flag("--where", *pair) for pair in self.where)
        return f"{flags} leaves out {counted(self.rows_left_out, 'row')} of the table"


@dataclass
class Selection:
    """The user's choice of columns and rows. Readers note in it what they then read."""

    columns: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    flags_hint: str = ""  # ends advice about the flags, where not every command has them
    _read: dict[str, ColumnsRead] = field(default_factory=dict)

    @classmethod
    def of(cls, columns: Pairs | None, where: Pairs | None, flags_hint: str = "") -> "Selection":
        roles = tuple((role.strip().lower(), heading) for role, heading in _pairs(columns))
        return cls(roles, _pairs(where), flags_hint)

    @property
    def is_given(self) -> bool:
        return bool(self.columns or self.where)

    def tables(self) -> tuple[ColumnsRead, ...]:
        """Return what was read, once the reading is over."""
        if self.is_given and not self._read:
            raise InputError("--column and --where are for a table with columns, and none was read")
        return tuple(self._read.values())

    def left_out_rows_by_more_than(self, path: Path, roles: Collection[str]) -> bool:
        """Whether rows of this table were left out, and by a column that has none of the roles."""
        read = self._read[str(path)]
        allowed = [heading for role, heading in read.used if role in roles]
        return read.rows_left_out > 0 and not all(_places(key, allowed) for key, _ in self.where)

    def split(self, header: Sequence[str]) -> tuple[dict[str, list[int]], list[str]]:
        """Return the places of the roles that the user gave, and the header without those cells."""
        chosen: dict[str, list[int]] = {}
        rest = list(header)
        for role, heading in self.columns:
            for place in _places(heading, header):
                chosen.setdefault(role, []).append(place)
                rest[place] = ""
        chosen.pop(IGNORE, None)
        return chosen, rest

    def settled(self, header: Sequence[str]) -> set[int]:
        """Return the places of the columns that the user has spoken of."""
        headings = [*(heading for _, heading in self.columns), *(key for key, _ in self.where)]
        return {place for heading in headings for place in _places(heading, header)}

    def check_roles(self, roles: Collection[str], path: Path) -> None:
        for role, heading in self.columns:
            if role not in (*roles, IGNORE):
                known = ", ".join(dict.fromkeys([*roles, IGNORE]))
                cause = f"--column takes ROLE=HEADING, and {quoted(role)} is none of {known}"
                raise InputError(cause, path)
            if len({each for each, other in self.columns if other == heading}) > 1:
                raise InputError(f"--column gives {quoted(heading)} two roles", path)

    def check_headings(self, header: Sequence[str], path: Path, line: int | None) -> None:
        for heading in (*(heading for _, heading in self.columns), *(key for key, _ in self.where)):
            if not _places(heading, header):
                hint = suggestion(heading, filter(None, header))
                raise InputError(f"there is no column {quoted(heading)}{hint}", path, line)

    def kept(
        self, header: Sequence[str], rows: Iterable[Row], path: Path, left_out: list[int]
    ) -> Iterator[Row]:
        """Yield the rows that `--where` keeps, and add the lines of the others to `left_out`."""
        row_filter = RowFilter(self.where, header, path)
        for line, cells in rows:
            if row_filter.keeps(cells):
                yield line, cells
            else:
                left_out.append(line)
        row_filter.check_all_were_seen()

    def note(
        self, path: Path, header: Sequence[str], used: Mapping[str, int], rows_left_out: int
    ) -> ColumnsRead:
        filters = {place for heading, _ in self.where for place in _places(heading, header)}
        taken = {*used.values(), *filters}
        read = self._read[str(path)] = ColumnsRead(
            str(path),
            tuple((role, header[used[role]]) for role in sorted(used, key=used.__getitem__)),
            tuple(cell for place, cell in enumerate(header) if cell and place not in taken),
            self.where,
            rows_left_out,
        )
        return read


class RowFilter:
    """Applies `--where` to the rows of one table."""

    def __init__(self, where: Iterable[tuple[str, str]], header: Sequence[str], path: Path) -> None:
        self._header, self._path = header, path
        # By the places of a heading, and then by value in lower case.
        self._wanted: dict[tuple[int, ...], dict[str, str]] = {}
        for heading, value in where:
            self._wanted.setdefault(_places(heading, header), {})[value.casefold()] = value
        self._seen: dict[tuple[int, ...], dict[str, str]] = {places: {} for places in self._wanted}
        self.places = sorted({place for places in self._wanted for place in places})
        self.rows_left_out = 0

    @property
    def has_seen_all(self) -> bool:
        return not self._seen

    def would_keep(self, cells: _Cells) -> bool:
        return all(
            any(cells[place].casefold() in values for place in places)
            for places, values in self._wanted.items()
        )

    def see(self, cells: _Cells) -> None:
        """Remember a row's values for a suggestion, until all that are wanted have come."""
        for places, seen in list(self._seen.items()):
            for place in places:
                seen.setdefault(cells[place].casefold(), cells[place])
            if seen.keys() >= self._wanted[places].keys():
                del self._seen[places]

    def keeps(self, cells: _Cells) -> bool:
        self.see(cells)
        is_kept = self.would_keep(cells)
        self.rows_left_out += not is_kept
        return is_kept

    def check_all_were_seen(self) -> None:
        for places, seen in self._seen.items():
            value = next(value for key, value in self._wanted[places].items() if key not in seen)
            hint = suggestion(value, filter(None, seen.values()))
            cause = f"no row has {quoted(value)} under {quoted(self._header[places[0]])}{hint}"
            raise InputError(cause, self._path)


def columns_lines(tables: Iterable[ColumnsRead]) -> list[str]:
    """Return a line for each table, but only one for all that were read alike."""
    alike: dict[object, list[ColumnsRead]] = {}
    for table in tables:
        alike.setdefault((table.used, table.unused), []).append(table)
    return [
        str(first) + f" Likewise in {counted(len(rest), 'other table')}." * bool(rest)
        for first, *rest in alike.values()
    ]


def flag(name: str, key: str, value: str) -> str:
    """Return a flag as it would be typed in a shell."""
    return f"{name} {shlex.quote(printable(f'{key[:100]}={value[:100]}'))}"


def in_doubt(heading: str, reason: str, cure: str) -> str:
    """Return the message that stops a reader at a column which could change the result."""
    ignore = flag("--column", IGNORE, heading)
    return (
        f"the column {quoted(heading)} is not used, but {reason}: {cure}, or pass {ignore} if it"
        " does not matter"
    )


def _pairs(given: Pairs | None) -> tuple[tuple[str, str], ...]:
    if not isinstance(given or {}, Mapping):
        raise InputError('`columns` and `where` are dictionaries, such as {"count": "Bugs"}')
    return tuple(
        (str(key), str(value).strip())
        for key, values in (given or {}).items()
        for value in (
            values if isinstance(values, Iterable) and not isinstance(values, str) else [values]
        )
    )


def _places(heading: str, header: Sequence[str]) -> tuple[int, ...]:
    exact = tuple(place for place, cell in enumerate(header) if cell == heading)
    wanted = folded(heading)
    return exact or tuple(n for n, cell in enumerate(header) if cell and folded(cell) == wanted)
