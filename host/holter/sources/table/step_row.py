"""The columns of a table of steps, and the cells of one of its rows."""

from typing import NamedTuple

from holter.evidence.evidence import Origin
from holter.sources.table.unused import STEP_DOUBTS
from holter.tables.columns import Layout
from holter.tables.names import folded, quoted, suggestion
from holter.tables.table import Table

STEPS = Layout(
    "step table",
    ("use", "from", "stimulus", "to", "result"),
    ("date", "time", "severity", "device", "build", "class", "origin"),
    STEP_DOUBTS,
)
STEP_COLUMNS = ("from", "stimulus", "to", "result", "severity", "class", "origin")

UseKey = tuple[str, str, str]  # device, build and label


class StepCells(NamedTuple):
    """What a row says of its step, apart from whose it is and when: those of STEP_COLUMNS."""

    source: str
    stimulus: str
    target: str
    result: str
    severity: str
    data_class: str
    origin: str


class StepRow(NamedTuple):
    """The cells of one row, in the order of the columns of STEPS."""

    use: str
    source: str
    stimulus: str
    target: str
    result: str
    date: str
    time: str
    severity: str
    device: str
    build: str
    data_class: str
    origin: str

    @property
    def moment(self) -> str:
        return moment_of(self.date, self.time)

    @property
    def contents(self) -> tuple[tuple[str, ...], str, str]:
        """All that can tell it from another row with its label: `StepCells`, date and time."""
        step = (self.source, self.stimulus, self.target, self.result)
        return (*step, self.severity, self.data_class, self.origin), self.date, self.time


def moment_of(date: str, time: str) -> str:
    """Date and time may come in one column, under either name, or in two."""
    if date and ":" in time and time.index(":") <= 2:
        return f"{date.removesuffix(' 00:00:00')} {time}"
    return time or (date if ":" in date else "")


def has_origins(table: Table) -> bool:
    origin = table.headings.get("origin")  # which is also a synonym of `from`
    return origin is not None and origin != table.headings["from"]


def origin_of(text: str) -> Origin:
    """Nothing shows that uses said to be drawn were all run, so they must fit the profile."""
    if folded(text) not in tuple(Origin):
        raise ValueError(f"unknown origin {quoted(text)}{suggestion(text, Origin)}")
    return Origin.CHOSEN if folded(text) == Origin.CHOSEN else Origin.OBSERVED
