"""The outputs that a probe measures, and whether they do what an arc expects.

- An expected output must be right by the time that outputs have settled, or within its `within`,
  which counts from the first action of the stimulus.
- Once right, it must stay right until it is read. If it leaves and comes back, it has glitched.
- Outputs are read when they have settled, or sooner if the next state's timer may fire by then.
  Later edges are left for the next step.
- Between readings, an output must keep to the limits that were last expected of it. One that has
  no such limits must keep its value. An edge that breaks this rule is a *disturbance*.

Times are in microseconds on the probe's clock.
"""

from collections import deque
from collections.abc import Collection, Sequence
from itertools import takewhile
from typing import NamedTuple

from holter.core.times import time_text
from holter.judge.responses import limits_text
from holter.model.usage import Arc, Expectation

DUTY_TOLERANCE = 1  # in percent, for a duty cycle that has no limits and must keep its value
_SHORT_SETTLE_US = 10_000  # less than a turn of many a main loop


class Edge(NamedTuple):
    """An output has taken a new value."""

    time_us: int
    name: str
    value: float


class Window(NamedTuple):
    """When a step began, and when its outputs have settled."""

    began_us: int
    settled_us: int


class Reading(NamedTuple):
    """What the outputs say of one arc. It may still change until `until_us` has passed."""

    arc: Arc
    until_us: int
    right_us: int  # when the last of them became right
    moved: bool  # some became right by an edge
    wrong: list[str]  # the device has not taken this arc
    flaws: list[str]  # it has, but late or with a glitch


class Outputs:
    """Holds each edge until a step has accounted for it."""

    def __init__(self, checked: Collection[str], duties: Collection[str], settle_us: int) -> None:
        """An output that is not `checked`, since the model never names it, may do anything."""
        self.now_us = 0
        self.settle_us = settle_us
        self.values: dict[str, float] = {}  # before the edges that are held
        self._checked, self._duties = checked, duties
        self._first_values: dict[str, float] = {}
        self._moved: set[str] = set()
        self._edges: deque[Edge] = deque()
        self._limits: dict[str, Expectation] = {}

    def add(self, edges: Sequence[Edge], now_us: int) -> None:
        self._edges += edges
        self.now_us = now_us
        for _, name, value in edges:
            if self._first_values.setdefault(name, value) != value:
                self._moved.add(name)

    def likely_cause(self, expected: Sequence[Expectation], time_us: int) -> str:
        """Return what to add to the message of wrong outputs, if the wiring may be at fault."""
        wrong = [each.response for each in expected if not self._is_right(each, time_us)]
        if self.settle_us < _SHORT_SETTLE_US:
            return f". Is the wiring's `settle` of {delay_text(self.settle_us)} long enough?"
        if still := [name for name in wrong if name not in self._moved]:
            return f". Since {still[0]} has never moved, is its pin in the wiring right?"
        return ""

    def disturbance(self, before_us: int | None = None) -> Edge | None:
        first = next(filter(self._disturbs, self._edges), None)
        return first if first and (before_us is None or first.time_us < before_us) else None

    def drop_harmless_edges(self) -> None:
        while self._edges and not self._disturbs(self._edges[0]):
            _, name, self.values[name] = self._edges.popleft()

    def held(self) -> list[Expectation]:
        """Return what each output must keep to."""
        return list(self._limits.values())

    def accept(self, until_us: int, expected: Sequence[Expectation] = ()) -> None:
        """Take the edges up to this time as accounted for, and hold the outputs as they are."""
        while self._edges and self._edges[0].time_us <= until_us:
            _, name, self.values[name] = self._edges.popleft()
        self._limits |= {each.response: each._replace(within_ms=None) for each in expected}
        for name, value in self.values.items():
            is_held = name in self._limits and self._limits[name].allows(value)
            if name in self._checked and not is_held:
                margin = DUTY_TOLERANCE * (name in self._duties)
                self._limits[name] = Expectation(name, value - margin, value + margin)

    def start_afresh(self) -> None:
        self._limits.clear()
        self.accept(self.now_us)

    def read(
        self, arc: Arc, expected: Sequence[Expectation], window: Window, timer_us: int | None
    ) -> Reading:
        """`timer_us` is how soon after the outputs are right the next timer may fire."""
        began_us, settled_us = window
        rights = {each: self._first_right_us(each, window) for each in expected}
        if missing := [each for each, time_us in rights.items() if time_us is None]:
            until_us = min(_deadline_us(each, window) for each in missing)
            wrong = [self._wrong(each, _deadline_us(each, window)) for each in missing]
            return Reading(arc, until_us, began_us, False, wrong, [])
        times = {each: time_us for each, time_us in rights.items() if time_us is not None}
        right_us = max(times.values(), default=began_us)
        until_us = settled_us if right_us <= settled_us else right_us + self.settle_us
        if timer_us is not None:
            until_us = min(until_us, right_us + max(0, timer_us - 1))
        moved = any(not self._is_right(each, began_us - 1) for each in expected)
        reading = Reading(arc, until_us, right_us, moved, [], [])
        for each, time_us in times.items():
            self._check(each, time_us, began_us, reading)
        return reading

    def _check(self, expected: Expectation, right_us: int, began_us: int, reading: Reading) -> None:
        name, within_ms = expected.response, expected.within_ms
        if not self._is_right(expected, reading.until_us):
            reading.wrong.append(self._wrong(expected._replace(within_ms=None), reading.until_us))
            return
        if within_ms is not None and right_us - began_us > 1000 * within_ms:
            delay = delay_text(right_us - began_us)
            reading.flaws.append(f"{name} came after {delay}, not within {time_text(within_ms)}")
        was_right = self._is_right(expected, began_us - 1)
        for edge in self._edges_of(name, began_us, reading.until_us):
            if was_right and not expected.allows(edge.value):
                delay = delay_text(edge.time_us - began_us)
                reading.flaws.append(f"{name} glitched to {edge.value:g}, {delay} into the step")
                return
            was_right = expected.allows(edge.value)

    def _disturbs(self, edge: Edge) -> bool:
        return edge.name in self._limits and not self._limits[edge.name].allows(edge.value)

    def _edges_of(self, name: str, from_us: int, until_us: int) -> list[Edge]:
        edges = takewhile(lambda edge: edge.time_us <= until_us, self._edges)
        return [edge for edge in edges if edge.name == name and edge.time_us >= from_us]

    def _value_at(self, name: str, time_us: int) -> float | None:
        edges = self._edges_of(name, 0, time_us)
        return edges[-1].value if edges else self.values.get(name)

    def _is_right(self, expected: Expectation, time_us: int) -> bool:
        value = self._value_at(expected.response, time_us)
        return value is not None and expected.allows(value)

    def _first_right_us(self, expected: Expectation, window: Window) -> int | None:
        if self._is_right(expected, window.began_us - 1):
            return window.began_us
        edges = self._edges_of(expected.response, window.began_us, _deadline_us(expected, window))
        return next((edge.time_us for edge in edges if expected.allows(edge.value)), None)

    def _wrong(self, expected: Expectation, time_us: int) -> str:
        name, low, high, within_ms = expected
        value = self._value_at(name, time_us)
        within = "" if within_ms is None else f" within {time_text(within_ms)}"
        found = "not measured" if value is None else f"{value:g}"
        return f"{name} was {found}, not {limits_text(low, high)}{within}"


def delay_text(delay_us: int) -> str:
    return f"{delay_us / 1000:g}ms" if delay_us < 1_000_000 else time_text(delay_us // 1000)


def _deadline_us(expected: Expectation, window: Window) -> int:
    return max(window.settled_us, window.began_us + 1000 * (expected.within_ms or 0))
