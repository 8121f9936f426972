"""A timeline in words: for the terminal, and for the labels and tables of the other views."""

from rich.console import Console
from rich.text import Text

from holter.core.text import printable
from holter.evidence.tally import Ending
from holter.evidence.timeline import Kind, Mark, Timeline

_MAX_STEPS, _MAX_MARKS = 100, 600
_TIME = "Time, s"
_STYLES = {
    Kind.STATE: "bold",
    Kind.STIMULUS: "blue",
    Kind.DUE: "yellow",
    Kind.CONSOLE: "dim",
    Kind.NOTE: "dim",
    Kind.FAILURE: "bold red",
}


def print_timeline(timeline: Timeline, console: Console) -> None:
    headline = f"Use {timeline.use} of {timeline.path}: {result_text(timeline)}"
    console.print(Text(printable(headline), "bold"), soft_wrap=True)
    shown = timeline.around(None, _MAX_STEPS, _MAX_MARKS)
    width = max(len(_TIME), len(seconds(shown.ended_ms)))
    console.print(Text(_TIME.rjust(width), "bold"))
    for mark in shown.marks:
        kind = "FAILURE" if mark.failure else mark.kind
        margin = f"{seconds(mark.time_ms):>{width}}  {kind:8}  "
        for line in mark_text(mark).split("\n"):
            style = _STYLES.get(mark.kind, "")
            console.print(Text(margin + printable(line), style), soft_wrap=True)
            margin = " " * len(margin)
    for note in shown.notes:
        console.print(Text(printable(note)), soft_wrap=True)


def result_text(timeline: Timeline) -> str:
    outcome = timeline.outcome
    if outcome.worst is not None:
        return f"it failed ({outcome.worst})"
    if outcome.gap:
        return "no failure was seen, but events are missing"
    return "it passed" if outcome.ending is Ending.WHOLE else "no failure, but it did not run whole"


def mark_text(mark: Mark) -> str:
    if mark.kind in (Kind.RESPONSE, Kind.LEVEL):
        return f"{mark.name} = {value_text(mark.value)}"
    if mark.kind is Kind.DUE:
        return f"{mark.name} {mark.detail}, until {seconds(mark.last_ms)} s"
    if mark.failure:
        what = f"{mark.failure.severity}, {mark.name}: {mark.site}"
        return f"{what}\n{mark.detail}".strip()
    separator = ": " if mark.kind is Kind.NOTE else " "
    return f"{mark.name}{separator}{mark.detail}" if mark.detail else mark.name


def value_text(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{value:g}"


def seconds(time_ms: float) -> str:
    return f"{time_ms / 1000:.3f}"
