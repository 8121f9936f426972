"""The entries of a recording: the bytes received, and what the bench did and found.

Everything else is worked out from them, by the same code live and later. Their tags and the order
of their fields are the file format: add fields only at the end, with a default.
"""

from collections.abc import Sequence
from itertools import product
from types import UnionType
from typing import Any, NamedTuple, get_args

from holter.core.severity import Severity
from holter.evidence.evidence import Origin
from holter.evidence.wiring import FULL_DUTY

LAST_HOST_MS = 32_000_000_000_000  # in the year 2984


class Opened(NamedTuple):
    """A host began, or resumed, recording."""

    tool_version: str
    port: str
    oracle: str | None = None  # empty if there is none; None leaves it to the header

    @property
    def starts_program(self) -> bool:
        """Whether the device is a program, which began only when the port was opened."""
        return self.port.startswith("exec:")


class Closed(NamedTuple):
    """The host stopped in good order."""


class Connected(NamedTuple):
    """The host opened the port."""

    nonce: int | None  # which the device will repeat to show that it hears us; None if it cannot
    baud: int | None


class Disconnected(NamedTuple):
    """The connection to the device ended, for the reason given."""

    why: str


class Received(NamedTuple):
    """Bytes arrived from the device."""

    latin1: str  # the bytes, one character each


class UseBegan(NamedTuple):
    """The harness started a use."""

    number: int
    origin: str


class RestsPlanned(NamedTuple):
    """The run will leave the device alone for this long in each state that has no timer."""

    length_ms: int


class Waiting(NamedTuple):
    """A step begins with the device being left alone. With no stimulus, it is only a rest."""

    stimulus: str
    data: Sequence[int]
    data_class: str | None
    wait_ms: int


class Stimulated(NamedTuple):
    """The harness applied a stimulus, with this data."""

    stimulus: str
    data: Sequence[int]
    data_class: str | None


class Found(NamedTuple):
    """A failure that the oracle or the bench found."""

    kind: str
    message: str
    severity: int
    fatal: bool


class StepEnded(NamedTuple):
    """The device has answered the stimulus, or never will, and the oracle has had its say."""


class UseEnded(NamedTuple):
    """The use is over, and the device is back at its start."""


class Resetting(NamedTuple):
    """The bench is about to interrupt or reset the device."""

    how: str


class Halted(NamedTuple):
    """The device's program has ended: the REPL answers in its place."""


class Trouble(NamedTuple):
    """A bench error spoiled the use in progress."""

    message: str
    gap: bool  # the device may have failed unseen


class Wired(NamedTuple):
    """The bench works the device through a wiring. Times in `_us` are on its probe's clock."""

    digest: str
    no_agent: bool
    levels: Sequence[str]  # the responses that are measured as 0 or 1
    duties: Sequence[str]  # and those measured in percent
    settle_us: int
    simulated: bool
    build: str  # of firmware with no agent


class Played(NamedTuple):
    """The probe has begun the actions of a stimulus."""

    began_us: int
    length_us: int
    actions: Sequence[Any]  # each is its time, "level", "millivolts" or "send", pin and value


class Measured(NamedTuple):
    """All that the outputs have done since the last such entry, and until this time."""

    until_us: int
    changes: Sequence[Any]  # each is its time, the response's name and its new value


class OutputsRead(NamedTuple):
    """The probe has measured for long enough to judge the step so far."""


class Restarted(NamedTuple):
    """The device has begun to boot."""

    time_us: int
    cause: str | None  # None if the bench did it


class Ready(NamedTuple):
    """The device has had time to reach its start state, and its outputs must now hold."""


class Tallied(NamedTuple):
    """Counts that an earlier Holter stored at the end of a long recording. They are ignored."""

    fingerprint: str
    evidence: str


Entry = (
    Opened
    | Closed
    | Connected
    | Disconnected
    | Received
    | UseBegan
    | RestsPlanned
    | Waiting
    | Stimulated
    | Found
    | StepEnded
    | UseEnded
    | Resetting
    | Halted
    | Trouble
    | Wired
    | Played
    | Measured
    | OutputsRead
    | Restarted
    | Ready
    | Tallied
)

_TYPES: dict[str, Any] = {
    "opened": Opened,
    "closed": Closed,
    "connected": Connected,
    "disconnected": Disconnected,
    "rx": Received,
    "use": UseBegan,
    "rests": RestsPlanned,
    "wait": Waiting,
    "tx": Stimulated,
    "found": Found,
    "step": StepEnded,
    "end": UseEnded,
    "resetting": Resetting,
    "halted": Halted,
    "trouble": Trouble,
    "wired": Wired,
    "played": Played,
    "measured": Measured,
    "read": OutputsRead,
    "restarted": Restarted,
    "ready": Ready,
    "tallied": Tallied,
}
_TAGS = {kind: tag for tag, kind in _TYPES.items()}


def to_row(host_ms: int, entry: Entry) -> list[object]:
    return [host_ms, _TAGS[type(entry)], *entry]


def from_row(row: object) -> tuple[int, Entry]:
    """Return the time and the entry. Raise ValueError for a row of any other shape."""
    match row:
        case [int(host_ms), str(tag), *fields] if tag in _TYPES and 0 <= host_ms < LAST_HOST_MS:
            kind = _TYPES[tag]
            fields = fields[: len(kind._fields)]  # any more are a later version's
            if tuple(map(type, fields)) in _SHAPES[tag]:
                return host_ms, _checked(kind(*fields))
    raise ValueError("not an entry")


def _checked(entry: Entry) -> Entry:
    match entry:
        case Received():
            entry.latin1.encode("latin-1")
        case UseBegan():
            Origin(entry.origin)
        case Found():
            Severity(entry.severity)
        case Stimulated() | Waiting() if not all(type(value) is int for value in entry.data):
            raise ValueError("data are whole numbers")
        case Connected() if entry.baud is not None and not 0 < entry.baud < 1 << 32:
            raise ValueError("not a baud rate")
        case Wired() if not all(type(name) is str for name in (*entry.levels, *entry.duties)):
            raise ValueError("names are text")
        case Played(time_us) | Measured(time_us) | Restarted(time_us) if time_us >> 63:
            raise ValueError("not a time")
        case Measured() if not all(map(_is_change, entry.changes)):
            raise ValueError("not a change of an output")
    return entry


def _is_change(change: object) -> bool:
    match change:
        case [int(time_us), str(), int(value) | float(value)]:
            return 0 <= time_us < 1 << 63 and 0 <= value <= FULL_DUTY
    return False


def _shapes(kind: Any) -> set[tuple[type, ...]]:
    """Return each run of types that JSON may give for the fields of this kind of entry."""
    choices = [
        get_args(hint) if isinstance(hint, UnionType) else [list if get_args(hint) else hint]
        for hint in kind.__annotations__.values()
    ]
    fewest = len(choices) - len(kind._field_defaults)
    return {shape[:n] for shape in product(*choices) for n in range(fewest, len(choices) + 1)}


_SHAPES = {tag: _shapes(kind) for tag, kind in _TYPES.items()}
