"""Opens and closes the uses of a step table, and remembers which labels have ended."""

from collections.abc import Sequence, Set
from dataclasses import dataclass

from holter.evidence.evidence import Evidence, Group, Origin
from holter.evidence.listener import Listener, UseName
from holter.evidence.tally import Site
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use
from holter.sources.table.label_map import LabelMap
from holter.sources.table.repeats import RepeatedRows
from holter.sources.table.step_row import UseKey
from holter.tables.names import quoted
from holter.tables.table import Table


@dataclass(slots=True)
class OpenUse:
    """A use that has begun and not ended, with a judge of its own."""

    judge: StepJudge
    use: Use
    first_line: int
    line: int = 0  # of its latest row
    rows_hash: int = 0
    began_s: float | None = None
    seconds: float | None = None  # of its latest row with a time
    # A step marked `fail`, and where it led if the row says. The next row says where it went on.
    pending: tuple[Site, str | None] | None = None

    def note_time(self, seconds: float) -> None:
        self.seconds = seconds
        if self.began_s is None:
            self.began_s = seconds


class OpenUses:
    """The uses that begin on a line in `skipped` are judged too, but leave no evidence."""

    def __init__(
        self, table: Table, evidence: Evidence, listener: Listener | None, skipped: Set[int]
    ) -> None:
        self._table, self._evidence, self._listener = table, evidence, listener
        self._model, self._discarded = evidence.model, Evidence(evidence.model)
        self.skipped = skipped
        self.by_key: dict[UseKey, OpenUse] = {}
        self.last_lines: dict[tuple[str, str], int] = {}  # by device and build
        self.have_finished: set[tuple[str, str]] = set()  # a use; likewise
        self.repeats = None if evidence.model.ends else RepeatedRows(table)
        self._ended_on_line = LabelMap()
        self._coming_again: set[UseKey] = set()  # open uses whose label an earlier use had

    def expect(self, keys: Sequence[UseKey]) -> None:
        """Prepare to be asked about these uses."""
        self._ended_on_line.expect(keys)

    def admit(self, key: UseKey, from_start: bool, line: int) -> None:
        """Raise ValueError, and change nothing, unless a new use may have this label."""
        if not (label := key[2]):
            raise ValueError("the cell 'use' is blank")
        ended_on_line = self._ended_on_line.get(key)
        if ended_on_line is not None:
            if self._model.ends or not from_start:
                raise ValueError(
                    f"use {quoted(label)} already ended on line {ended_on_line}; if this"
                    " is another use, give it a label or a device of its own"
                )
            self._table.warn("a use's label goes on after it ended; each round is one use", line)
            self._coming_again.add(key)

    def begin(self, key: UseKey, from_start: bool, origin: Origin, line: int) -> OpenUse:
        device, build, label = key
        self.admit(key, from_start, line)
        use = Use(UseName(label), from_start=from_start)
        if not from_start:
            self._table.warn("a use does not begin at the start, so it cannot pass", line)
            use.gap = (device, build) in self.last_lines
        skipped = line in self.skipped
        judge = StepJudge(
            self._discarded if skipped else self._evidence, str(self._table.path), False
        )
        judge.listener, judge.operating_ms = None if skipped else self._listener, None
        judge.group = Group(device, build, origin)
        self.by_key[key] = own = OpenUse(judge, judge.begin_use(use, origin), line)
        return own

    def close(self, key: UseKey) -> None:
        own = self.by_key.pop(key)
        own.use.name = UseName(key[2], own.first_line, own.began_s, own.seconds)
        own.judge.end_use()
        self.note_end(key, own.first_line, own.line, own.rows_hash)

    def note_end(self, key: UseKey, first_line: int, last_line: int, rows_hash: int) -> None:
        self._ended_on_line[key] = last_line
        self.have_finished.add(key[:2])
        if self.repeats:
            self.repeats.note(key, rows_hash, first_line, key in self._coming_again)
            self._coming_again.discard(key)
