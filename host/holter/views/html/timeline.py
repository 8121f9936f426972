"""Timelines in HTML: the page of one use, and the strip of each failure in a report."""

import itertools
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from holter.evidence.evidence import Failure
from holter.evidence.timeline import Timeline
from holter.model.usage import UsageModel
from holter.recording.timelines import timelines_of_failures
from holter.views.html.page import render
from holter.views.html.strip import WIDTH, Strip, strip_of
from holter.views.timeline_text import mark_text, result_text, seconds

_STRIP_STEPS, _STRIP_MARKS = 8, 80
_PAGE_STEPS, _PAGE_MARKS = 200, 2000


class Figure(NamedTuple):
    """A strip, with the same marks as rows of a table."""

    strip: Strip
    rows: list[tuple[str, str, str]]
    command: str  # that shows the whole use
    width: int = WIDTH


class FailureFigures:
    """The figures of a report's failures. Making them reads the recordings again."""

    def __init__(self, failures: Sequence[Failure], model: UsageModel) -> None:
        timelines = timelines_of_failures(failures, model, _STRIP_STEPS, _STRIP_MARKS)
        self._timelines = dict(zip(map(id, failures), timelines, strict=True))

    def of(self, failure: Failure) -> Figure | None:
        timeline = self._timelines.get(id(failure))
        return _figure(timeline) if timeline else None


def timeline_page(timeline: Timeline) -> str:
    """Return a use as one HTML file, in strips of a few steps each."""
    shown = timeline.around(None, _PAGE_STEPS, _PAGE_MARKS)
    steps = [*shown.step_starts()[::_STRIP_STEPS], len(shown.marks)]
    figures = [
        _figure(shown.part(start, min(start + _STRIP_MARKS, stop)))
        for first, stop in itertools.pairwise(steps)
        for start in range(first, stop, _STRIP_MARKS)
    ]
    return render("timeline.html", result=result_text(timeline), timeline=shown, figures=figures)


def _figure(timeline: Timeline) -> Figure:
    rows = [(seconds(mark.time_ms), str(mark.kind), mark_text(mark)) for mark in timeline.marks]
    path = f"./{timeline.path}" if timeline.path.startswith("-") else timeline.path
    command = shlex.join(["holter", "show", path, "--use", str(timeline.use)])
    return Figure(strip_of(timeline), rows, command)
