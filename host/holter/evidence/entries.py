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

_LAST_HOST_MS = 32_000_000_000_000  # in the year 2984


class Opened(NamedTuple):
    """A host began, or resumed, recording."""

    tool_version: str
    port: str
    oracle: str | None = None  # empty if there is none; None leaves it to the header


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


class Tallied(NamedTuple):
    """The evidence so far, which only the code that stored it may read. It is never judged."""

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
    "tallied": Tallied,
}
_TAGS = {kind: tag for tag, kind in _TYPES.items()}


def to_row(host_ms: int, entry: Entry) -> list[object]:
    return [host_ms, _TAGS[type(entry)], *entry]


def from_row(row: object) -> tuple[int, Entry]:
    """Return the time and the entry. Raise ValueError for a row of any other shape."""
    match row:
        case [int(host_ms), str(tag), *fields] if tag in _TYPES and 0 <= host_ms < _LAST_HOST_MS:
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
    return entry


def _shapes(kind: Any) -> set[tuple[type, ...]]:
    """Return each run of types that JSON may give for the fields of this kind of entry."""
    choices = [
        get_args(hint) if isinstance(hint, UnionType) else [list if get_args(hint) else hint]
        for hint in kind.__annotations__.values()
    ]
    fewest = len(choices) - len(kind._field_defaults)
    return {shape[:n] for shape in product(*choices) for n in range(fewest, len(choices) + 1)}


_SHAPES = {tag: _shapes(kind) for tag, kind in _TYPES.items()}
