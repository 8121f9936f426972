"""Notices a table whose rows were pasted into it twice.

In a model with an end, a label that comes again is refused at once. In a model with none, each
round from the start is a use, so a label may rightly come again. But if many labels come again,
nearly all with the very rows that they had the first time, those rows are a copy.
"""

from collections.abc import Hashable

from holter.tables.table import Table

_FEWEST_LABELS = 10
_SHARE_ALIKE = 0.99


class RepeatedRows:
    """Compares the second round of each label with its first."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._first: dict[Hashable, tuple[int, int] | None] = {}  # a hash of its rows, and its line
        self._second_rounds = 0
        self._alike: list[tuple[int, int]] = []  # the lines of both rounds

    def note(self, label: Hashable, rows_hash: int, line: int) -> None:
        if label not in self._first:
            self._first[label] = (rows_hash, line)
        elif first := self._first[label]:
            self._first[label] = None
            self._second_rounds += 1
            if first[0] == rows_hash:
                self._alike.append((first[1], line))

    def check(self) -> None:
        if len(self._alike) >= max(_FEWEST_LABELS, _SHARE_ALIKE * self._second_rounds):
            first, second = self._alike[0]
            raise self._table.error(
                f"the uses from here on repeat those from line {first} on; if they are other uses,"
                " give them labels, times or a device of their own",
                second,
            )
