"""Many entries in their order, with the reads kept apart so that they can be decoded at once."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from holter.evidence.entries import LAST_HOST_MS, Entry, Received, StepEnded, Stimulated, from_row

_STEP_ENDED = StepEnded()
_made = tuple.__new__  # in a third of the time that a named tuple's own constructor takes


@dataclass(slots=True)
class EntryColumns:
    """Iterating gives each entry with its time, as the recording has them."""

    host_ms: list[int]  # of every entry
    is_read: list[bool]  # likewise
    reads: list[str]  # the text of each `Received`
    noted: list[Entry]  # all other entries

    @classmethod
    def of(cls, timed_entries: Iterable[tuple[int, Entry]]) -> "EntryColumns":
        columns = cls([], [], [], [])
        for host_ms, entry in timed_entries:
            columns.append(host_ms, entry)
        return columns

    @classmethod
    def from_rows(cls, rows: object) -> "EntryColumns":
        """Read rows as `from_row` does, but spare the commonest kinds its slower checks."""
        if type(rows) is not list:
            raise ValueError("not a list of entries")
        columns = cls([], [], [], [])
        for row in rows:
            match row:
                case [host_ms, "rx", text] if type(text) is str and text.isascii():
                    columns.reads.append(text)
                    columns.is_read.append(True)
                case [host_ms, "step"]:
                    columns.noted.append(_STEP_ENDED)
                    columns.is_read.append(False)
                case [host_ms, "tx", name, data, data_class] if (
                    type(name) is str
                    and type(data) is list
                    and (data_class is None or type(data_class) is str)
                    and (not data or {*map(type, data)} == {int})
                ):
                    columns.noted.append(_made(Stimulated, (name, data, data_class)))
                    columns.is_read.append(False)
                case _:
                    columns.append(*from_row(row))
                    continue
            is_time = type(host_ms) is int and 0 <= host_ms < LAST_HOST_MS
            columns.host_ms.append(host_ms if is_time else from_row(row)[0])
        return columns

    def append(self, host_ms: int, entry: Entry) -> None:
        self.host_ms.append(host_ms)
        self.is_read.append(isinstance(entry, Received))
        if isinstance(entry, Received):
            self.reads.append(entry.latin1)
        else:
            self.noted.append(entry)

    def extend(self, later: "EntryColumns") -> None:
        self.host_ms += later.host_ms
        self.is_read += later.is_read
        self.reads += later.reads
        self.noted += later.noted

    def __len__(self) -> int:
        return len(self.host_ms)

    def __iter__(self) -> Iterator[tuple[int, Entry]]:
        return self.between(0, len(self), reads_before=0)

    def between(self, begin: int, end: int, reads_before: int) -> Iterator[tuple[int, Entry]]:
        """Yield the entries from one index up to another. So many reads come before the first."""
        for index in range(begin, end):
            if self.is_read[index]:
                yield self.host_ms[index], Received(self.reads[reads_before])
                reads_before += 1
            else:
                yield self.host_ms[index], self.noted[index - reads_before]
