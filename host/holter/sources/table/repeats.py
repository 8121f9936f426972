"""Notices a table whose rows were pasted into it twice.

In a model with an end, a label that comes again is refused at once. In a model with none, each
round from the start is a use, so a label may rightly come again. But if many labels come again,
nearly all with the very rows that they had the first time, those rows are a copy.
"""

from collections.abc import Hashable, Iterable

from holter.sources.table.label_map import LabelMap
from holter.tables.table import Table

_FEWEST_LABELS = 10
_SHARE_ALIKE = 0.99


def hash_of_rows(rows: Iterable[Hashable], earlier: int = 0) -> int:
    """Return a hash of a use's rows, which goes on from that of its earlier rows."""
    for row in rows:
        earlier = hash((earlier, row))
    return earlier


class RepeatedRows:
    """Compares the second round of each label with its first."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._first_hash, self._first_line = LabelMap(), LabelMap()  # the line is 0 once compared
        self._second_rounds = self._alike_rounds = 0
        self._earliest_alike: tuple[int, int] | None = None  # the lines of both rounds

    def note(self, label: Hashable, rows_hash: int, line: int, comes_again: bool) -> None:
        if not comes_again:
            self._first_hash[label], self._first_line[label] = rows_hash, line
        elif first_line := self._first_line.get(label):
            self._first_line[label] = 0
            self._second_rounds += 1
            if self._first_hash.get(label) == rows_hash:
                self._alike_rounds += 1
                self._earliest_alike = self._earliest_alike or (first_line, line)

    def check(self) -> None:
        fewest = max(_FEWEST_LABELS, _SHARE_ALIKE * self._second_rounds)
        if self._earliest_alike and self._alike_rounds >= fewest:
            first, second = self._earliest_alike
            raise self._table.error(
                f"the uses from here on repeat those from line {first} on; if they are other uses,"
                " give them labels, times or a device of their own",
                second,
            )
