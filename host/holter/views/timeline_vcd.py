"""A timeline as a value change dump, for a waveform viewer.

- States, stimuli, console lines and failures are string variables, as GTKWave reads them. Each
  byte that could be taken for syntax is written as an octal escape.
- A response has a value and an event, since the same value may come many times in a row.
- A viewer shows one value of a variable at each instant, so another one comes 1 ns later.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from holter.evidence.timeline import Kind, Mark, Timeline
from holter.views.timeline_text import mark_text

VCD_MARK = b"$version Holter $end"
_NS_PER_MS = 1_000_000
_MAX_TEXT_CHARS = 500
_SIZES = {"real": 64}


class _Variable(NamedTuple):
    scope: str
    name: str
    type: str


def timeline_vcd(timeline: Timeline) -> str:
    codes: dict[_Variable, str] = {}
    latest_ns: dict[_Variable, int] = {}
    changes: list[tuple[int, str]] = []
    analogue = {mark.name for mark in timeline.of_kind(Kind.LEVEL) if mark.value not in (0, 1)}
    for mark in timeline.marks:
        for time_ms, variable, value in _changes(mark, mark.name in analogue):
            if variable not in codes:
                codes[variable] = f"v{len(codes)}"
                if variable.scope == "due" and time_ms:
                    changes.append((0, f"0{codes[variable]}"))
            time_ns = max(round(time_ms * _NS_PER_MS), latest_ns.get(variable, -1) + 1)
            latest_ns[variable] = time_ns
            changes.append((time_ns, value + codes[variable]))
    lines = [VCD_MARK.decode(), "$timescale 1 ns $end", *_declarations(timeline.use, codes)]
    now_ns = None
    for time_ns, change in sorted(changes, key=lambda each: each[0]):
        if time_ns != now_ns:
            lines.append(f"#{time_ns}")
        lines.append(change)
        now_ns = time_ns
    lines.append(f"#{(now_ns or 0) + _NS_PER_MS}")  # so that the last values have a width
    return "\n".join(lines) + "\n"


def _changes(mark: Mark, is_analogue: bool) -> Iterator[tuple[float, _Variable, str]]:
    time_ms, name = mark.time_ms, mark.name
    if mark.kind is Kind.RESPONSE:
        yield time_ms, _Variable("responses", name, "real"), f"r{mark.value!r} "
        yield time_ms, _Variable("responses", f"{name}_came", "event"), "1"
    elif mark.kind is Kind.LEVEL and is_analogue:
        yield time_ms, _Variable("pins", name, "real"), f"r{mark.value!r} "
    elif mark.kind is Kind.LEVEL:
        yield time_ms, _Variable("pins", name, "wire"), str(int(mark.value))
    elif mark.kind is Kind.DUE:
        yield time_ms, _Variable("due", name, "wire"), "1"
        yield mark.last_ms, _Variable("due", name, "wire"), "0"
    else:
        yield time_ms, _Variable("", mark.kind, "string"), f"s{_escaped(mark_text(mark))} "
        if mark.kind in (Kind.STIMULUS, Kind.FAILURE):
            yield time_ms, _Variable("", f"{mark.kind}_came", "event"), "1"


def _declarations(use: int, codes: dict[_Variable, str]) -> Iterator[str]:
    yield f"$scope module use_{use} $end"
    for scope in sorted({variable.scope for variable in codes}):
        taken: set[str] = set()
        if scope:
            yield f"$scope module {scope} $end"
        for variable in (each for each in codes if each.scope == scope):
            name = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9]|$)", "_", variable.name)
            while name in taken:
                name += "_"
            taken.add(name)
            size = _SIZES.get(variable.type, 1)
            yield f"$var {variable.type} {size} {codes[variable]} {name} $end"
        if scope:
            yield "$upscope $end"
    yield "$upscope $end"
    yield "$enddefinitions $end"


def _escaped(text: str) -> str:
    data = (text[:_MAX_TEXT_CHARS] or " ").encode(errors="backslashreplace")
    return re.sub(rb"[^!-~]|[$\\]", lambda found: b"\\%03o" % found[0][0], data).decode()
