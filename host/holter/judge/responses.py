"""The responses of the step in progress, and whether they are what the model expects."""

import math
from collections import deque
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

from holter.core.times import time_text
from holter.evidence.events import FLOAT_DIGITS, Responded
from holter.model.usage import Expectation

_MAX_KEPT = 10_000


class Responses:
    """Keeps the values that the firmware reported, to check them against the model's limits."""

    def __init__(self) -> None:
        self.latest: deque[Responded] = deque(maxlen=_MAX_KEPT)  # for an oracle
        self._first_ms: dict[str, int] = {}  # when each first came
        self._extremes: dict[str, tuple[float, float]] = {}  # of all, however many
        # These are judged at the pins. What the firmware says of them is ignored.
        self.measured: frozenset[str] = frozenset()

    def add(self, response: Responded) -> None:
        if response.name in self.measured:
            return
        self.latest.append(response)
        self._first_ms.setdefault(response.name, response.time_ms)
        least, most = self._extremes.get(response.name, (response.value, response.value))
        if not _is_finite(response.value):
            least = most = response.value  # `min` and `max` keep a NaN only if it comes first
        self._extremes[response.name] = (min(least, response.value), max(most, response.value))

    def clear(self) -> None:
        self.latest.clear()
        self.forget_values()

    def forget_values(self) -> None:
        """What has come so far is no answer to the next stimulus. An oracle still gets it."""
        self._extremes.clear()
        self._first_ms.clear()

    @property
    def is_empty(self) -> bool:
        return not self._extremes

    def has(self, name: str) -> bool:
        return name in self._extremes or name in self.measured

    def too_late(self, expectation: Expectation, stimulus_ms: int) -> str | None:
        """Say by how much a response that came has missed its limit."""
        name, limit_ms = expectation.response, expectation.within_ms
        delay_ms = self._first_ms.get(name, stimulus_ms) - stimulus_ms
        if limit_ms is None or delay_ms <= limit_ms:
            return None
        return f"{name} came after {time_text(delay_ms)}, not within {time_text(limit_ms)}"

    def for_judging(self) -> "Responses":
        """Return a copy of as much as `unmet` needs."""
        other = Responses()
        other._extremes, other.measured = dict(self._extremes), self.measured
        return other

    def unmet(self, expectation: Expectation, complete: bool) -> str | None:
        """Say what is wrong. A response is missing only from a step that is `complete`."""
        name, low, high, within_ms = expectation
        if name in self.measured:
            return None
        if name not in self._extremes:
            within = "" if within_ms is None else f" within {time_text(within_ms)}"
            return f"no response {name}{within}" if complete else None
        least, most = self._extremes[name]
        for value in (least, most):
            if not _is_finite(value):
                return f"{name} was {value}, not a finite number"
        if low is not None and least < _as_precise_as(least, low, ROUND_FLOOR):
            return f"{name} was {least}, not {limits_text(low, high)}"
        if high is not None and most > _as_precise_as(most, high, ROUND_CEILING):
            return f"{name} was {most}, not {limits_text(low, high)}"
        return None


def _is_finite(value: float) -> bool:
    return isinstance(value, int) or math.isfinite(value)


def _as_precise_as(value: float, limit: float, outwards: str) -> float:
    """A float was rounded on its way here, so round its limit outwards to as many digits."""
    if isinstance(value, int):
        return limit
    return float(Context(FLOAT_DIGITS, outwards).create_decimal(repr(limit)))


def limits_text(low: float | None, high: float | None) -> str:
    if low is None:
        return f"at most {high}"
    if high is None:
        return f"at least {low}"
    return str(low) if low == high else f"{low} to {high}"
