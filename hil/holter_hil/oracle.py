"""What an oracle is given after each step, and what it gives back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from holter.core.severity import DEFAULT_SEVERITY, Severity


class Response(NamedTuple):
    """A named value that the firmware reported, and when it did so."""

    name: str
    value: float  # an int if the firmware gave one
    time_ms: int  # the device's clock, unwrapped: only differences mean anything


@dataclass(frozen=True)
class Reply:
    """What the device did with one stimulus."""

    use: int
    step: int  # from 1: an oracle with a memory clears it at step 1
    source: str
    stimulus: str
    data: tuple[int, ...]
    target: str  # the state that the device reported, which the model may not allow
    responses: tuple[Response, ...]
    time_ms: int  # of the transition, on the same clock as the responses


@dataclass(frozen=True)
class Finding:
    """A failure that an oracle found. Findings of one kind are grouped in reports."""

    kind: str
    message: str = ""
    severity: Severity = DEFAULT_SEVERITY
    fatal: bool = False


Oracle = Callable[[Reply], Finding | Iterable[Finding] | None]
