"""The entries of a recording: the bytes received, and what the bench did and found.

Everything else is worked out from them, by the same code live and later. Their tags and the order
of their fields are the file format: add fields only at the end, with a default.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple


class Opened(NamedTuple):
    """A host began, or resumed, recording."""

    tool_version: str
    port: str


class Closed(NamedTuple):
    """The host stopped in good order."""


class Connected(NamedTuple):
    nonce: int | None  # which the device will repeat to show that it hears us; None if it cannot
    baud: int | None


class Disconnected(NamedTuple):
    why: str


class Received(NamedTuple):
    latin1: str  # the bytes, one character each


class UseBegan(NamedTuple):
    number: int
    origin: str


class Stimulated(NamedTuple):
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


Entry = (
    Opened
    | Closed
    | Connected
    | Disconnected
    | Received
    | UseBegan
    | Stimulated
    | Found
    | StepEnded
    | UseEnded
    | Resetting
    | Halted
    | Trouble
)

_TYPES: dict[str, Any] = {
    "opened": Opened,
    "closed": Closed,
    "connected": Connected,
    "disconnected": Disconnected,
    "rx": Received,
    "use": UseBegan,
    "tx": Stimulated,
    "found": Found,
    "step": StepEnded,
    "end": UseEnded,
    "resetting": Resetting,
    "halted": Halted,
    "trouble": Trouble,
}
_TAGS = {kind: tag for tag, kind in _TYPES.items()}


def to_row(host_ms: int, entry: Entry) -> list[object]:
    return [host_ms, _TAGS[type(entry)], *entry]


def from_row(row: Sequence[Any]) -> tuple[int, Entry]:
    return row[0], _TYPES[row[1]](*row[2:])
