"""Lays a timeline out as a strip: lanes one above another, with time running to the right.

Time is to scale. A label that finds no room is left out, since the table under a strip has all.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from holter.assess.wording import one_line
from holter.evidence.timeline import Kind, Mark, Timeline
from holter.views.timeline_text import mark_text, value_text

WIDTH, _LEFT, _RIGHT = 940, 130, 925
_CHAR_WIDTH, _ROW_HEIGHT, _LANE_HEIGHT = 6.4, 14, 26
_MAX_ROWS, _MAX_SIGNALS, _NAME_CHARS, _LABEL_CHARS = 8, 10, 19, 70


class Box(NamedTuple):
    """A rectangle, with the words that appear when it is pointed at."""

    style: str
    x: float
    y: float
    width: float
    height: float
    title: str = ""


class Label(NamedTuple):
    """A line of text."""

    style: str
    x: float
    y: float
    text: str


@dataclass
class Strip:
    """The shapes of one picture, in the order of drawing."""

    timeline: Timeline
    height: float = 0
    boxes: list[Box] = field(default_factory=list)
    traces: list[str] = field(default_factory=list)  # SVG paths
    labels: list[Label] = field(default_factory=list)
    signals_left_out: int = 0


def strip_of(timeline: Timeline) -> Strip:
    return _Layout(timeline).strip


class _Layout:
    def __init__(self, timeline: Timeline) -> None:
        self.strip = strip = Strip(timeline)
        self._began_ms = timeline.began_ms
        self._span_ms = 1.04 * max(timeline.ended_ms - timeline.began_ms, 1)
        failures = timeline.of_kind(Kind.FAILURE)
        self._events("Failure", failures, "fault")
        self._states(timeline.of_kind(Kind.STATE))
        self._events("Stimulus", timeline.of_kind(Kind.STIMULUS), "stimulus")
        self._signals(timeline.of_kind(Kind.RESPONSE, Kind.LEVEL, Kind.DUE))
        self._events("Console", timeline.of_kind(Kind.CONSOLE), "printed")
        self._events("Notes", timeline.of_kind(Kind.NOTE), "printed")
        for mark in failures:
            x = self._x(mark.time_ms) - 1
            strip.boxes.append(Box("fault", x, 4, 2, strip.height - 4, _title(mark)))
        self._axis()

    def _x(self, time_ms: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (time_ms - self._began_ms) / self._span_ms, 1)

    def _lane(self, name: str, height: float) -> float:
        """Add a lane, and return its top."""
        strip, top = self.strip, self.strip.height
        strip.height += height
        strip.labels.append(Label("lane", _LEFT - 8, top + 17, one_line(name, _NAME_CHARS)))
        strip.boxes.append(Box("grid", 0, strip.height, WIDTH, 0.6))
        return top

    def _states(self, marks: list[Mark]) -> None:
        if not marks:
            return
        top = self._lane("State", _LANE_HEIGHT + 4)
        edges = [*(self._x(mark.time_ms) for mark in marks), _RIGHT]
        shades = list(dict.fromkeys(mark.name for mark in marks))
        for mark, left, right in zip(marks, edges, edges[1:], strict=False):
            style, width = f"band shade{shades.index(mark.name) % 4}", round(right - left, 1)
            self.strip.boxes.append(Box(style, left, top + 4, max(width, 1), 22, _title(mark)))
            if (room := int((width - 6) / _CHAR_WIDTH)) >= min(5, len(mark.name)):
                self.strip.labels.append(Label("", left + 4, top + 19, one_line(mark.name, room)))

    def _events(self, name: str, marks: list[Mark], style: str) -> None:
        """Add a lane of ticks, each with its label in the first row that has room for it."""
        if not marks:
            return
        top, row_ends = self.strip.height, [0.0] * _MAX_ROWS
        for mark in marks:
            x, text = self._x(mark.time_ms), one_line(_label(mark), _LABEL_CHARS)
            width = len(text) * _CHAR_WIDTH
            fits = x + 5 + width <= WIDTH
            left = x + 5 if fits else x - 5 - width
            row = next((row for row, end in enumerate(row_ends) if end <= min(left, x)), None)
            y = top + 6 + _ROW_HEIGHT * (row or 0)
            self.strip.boxes.append(Box(style, x - 1, y, 2, _ROW_HEIGHT, _title(mark)))
            if row is not None:
                row_ends[row] = max(x, left + width) + 2
                anchor, side = (x + 5, "") if fits else (x - 5, " before")
                self.strip.labels.append(Label(style + side, anchor, y + 11, text))
        self._lane(name, 12 + _ROW_HEIGHT * sum(map(bool, row_ends)))

    def _signals(self, marks: list[Mark]) -> None:
        failed = [mark.name for mark in marks if mark.in_failed_step]
        names = list(dict.fromkeys([*failed, *(mark.name for mark in marks)]))
        self.strip.signals_left_out = len(names[_MAX_SIGNALS:])
        for name in names[:_MAX_SIGNALS]:
            own = [mark for mark in marks if mark.name == name]
            top = self._lane(name, _LANE_HEIGHT)
            for window in (mark for mark in own if mark.kind is Kind.DUE):
                self._window(window, top, own)
            self._responses([mark for mark in own if mark.kind is Kind.RESPONSE], top)
            self._levels([mark for mark in own if mark.kind is Kind.LEVEL], top)

    def _window(self, mark: Mark, top: float, lane: list[Mark]) -> None:
        left, right = self._x(mark.time_ms), self._x(mark.last_ms)
        style, width = "due failed" if mark.in_failed_step else "due", max(right - left, 3)
        self.strip.boxes.append(Box(style, left, top + 3, round(width, 1), 20, _title(mark)))
        text = f"due {mark.detail}"
        needed = len(text) * _CHAR_WIDTH + 8
        if needed <= width:
            self.strip.labels.append(Label("due", left + 4, top + 17, text))
        elif needed <= left - _LEFT and (mark.in_failed_step or len(lane) == 1):
            self.strip.labels.append(Label("due before", left - 4, top + 17, text))

    def _responses(self, marks: list[Mark], top: float) -> None:
        edges = [*(self._x(mark.time_ms) for mark in marks), WIDTH]
        for mark, x, following in zip(marks, edges, edges[1:], strict=False):
            self.strip.boxes.append(Box("response", x - 1.5, top + 4, 3, 18, _title(mark)))
            self._value(mark, "response", following - x, top)

    def _levels(self, marks: list[Mark], top: float) -> None:
        if not marks:
            return
        highest = max(1, *(mark.value for mark in marks))
        edges = [*(self._x(mark.time_ms) for mark in marks), _RIGHT]
        path = ""
        for mark, x, following in zip(marks, edges, edges[1:], strict=False):
            y = round(top + 21 - 16 * max(0, mark.value) / highest, 1)
            path += f"V{y}H{following}" if path else f"M{x} {y}H{following}"
            if highest > 1:
                self._value(mark, "response", following - x, top)
        self.strip.traces.append(path)

    def _value(self, mark: Mark, style: str, room: float, top: float) -> None:
        text = value_text(mark.value)
        if len(text) * _CHAR_WIDTH + 8 <= room:
            self.strip.labels.append(Label(style, self._x(mark.time_ms) + 5, top + 17, text))

    def _axis(self) -> None:
        strip = self.strip
        power = 10 ** math.floor(math.log10(self._span_ms / 8))
        step_ms = next(n * power for n in (1, 2, 5, 10) if self._span_ms / (n * power) <= 10)
        first = math.ceil(self._began_ms / step_ms)
        for count in range(first, math.floor((self._began_ms + self._span_ms) / step_ms) + 1):
            x, text = self._x(count * step_ms), f"{count * step_ms / 1000:.10g} s"
            strip.boxes.insert(0, Box("grid", x, 0, 0.6, strip.height + 4))
            strip.labels.append(Label("tick", x, strip.height + 16, text))
        strip.height += 22


def _label(mark: Mark) -> str:
    if mark.failure:
        return ": ".join([mark.name, *mark.detail.splitlines()[:1]])
    return mark_text(mark)


def _title(mark: Mark) -> str:
    return one_line(f"{mark.time_ms / 1000:.3f} s: {_label(mark)}", 160)
