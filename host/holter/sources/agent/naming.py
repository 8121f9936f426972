"""Turns a boot's numbered records into events, with the names that the device gave."""

import math
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise

from holter.core.severity import Severity
from holter.evidence import events
from holter.evidence.events import UNDECLARED, Description, Event
from holter.sources.agent.frames import unzigzag

RESPONSE = 0x1000  # codes below it are transitions
FAILURE = 0x2000
NOTICE = 0x3000
BOOT, RESTART, DONE, LOST, PLANNED_RESET, TEXT, INTERRUPTED, HEAP = range(NOTICE, NOTICE + 8)
MARKS = range(0x4000, 0x7000)
FLOAT_RESPONSES = range(0x7000, 0x8000)
_EXPONENTS = 1024  # a float's value holds its digits, and below them one of this many exponents


def description_from(names: Mapping[int, str], table_sizes: Sequence[int]) -> Description:
    about, states, stimuli, responses = (
        tuple(names[index] for index in range(start, stop))
        for start, stop in pairwise((0, *accumulate(table_sizes)))
    )
    device, build, reset_cause, traits, *_ = about
    return Description(
        device,
        build,
        reset_cause,
        simulated="s" in traits,
        takes_stimuli="a" in traits,
        can_restart="r" in traits,
        states=states,
        stimuli=stimuli,
        responses=responses,
        journals="j" in traits,
        reports_heap="h" in traits,
        journal_on_fat="f" in traits,
        journal_stops_interrupts="i" in traits,
        has_repl="n" not in traits,
    )


def follows_loss(code: int) -> bool:
    """Whether this is a failure that the ring kept while it was dropping other events."""
    return FAILURE <= code < NOTICE and bool(code & 16)


def event_from(code: int, number: int, time_ms: int, description: Description) -> Event:
    """Name one record. Code 0, a record that was cut off while being written, is a gap."""
    if 0 < code < RESPONSE:
        stimulus, state = _name(description.stimuli, code), _name(description.states, number)
        return events.Transition(time_ms, stimulus, state)
    value = unzigzag(number)
    if RESPONSE <= code < FAILURE:
        return events.Responded(time_ms, _name(description.responses, code - RESPONSE), value)
    if FAILURE <= code < NOTICE:
        return events.Failed(
            time_ms, value, Severity(code >> 1 & 3), bool(code & 1), bool(code & 8)
        )
    if code in MARKS:
        return _mark(code, value, time_ms, description.responses)
    if code in FLOAT_RESPONSES:
        name = _name(description.responses, code - FLOAT_RESPONSES.start)
        return events.Responded(time_ms, name, float_from(value))
    return _notice(code, value, time_ms)


def float_from(value: int) -> float:
    digits, exponent = divmod(value, _EXPONENTS)
    if exponent == 0:
        return math.copysign(math.inf, digits) if digits else math.nan
    return float(f"{digits}e{exponent - _EXPONENTS // 2}")


def _mark(code: int, value: int, time_ms: int, names: Sequence[str]) -> Event:
    kind, number = divmod(code - MARKS.start, 0x1000)
    subject = _name(names, number)
    if kind == 0:
        move = (_name(names, value >> shift & 0x3FF) for shift in (20, 10, 0))
        return events.Marked(time_ms, "transition", (subject, *move))
    if kind == 1:
        return events.Marked(time_ms, "message", (subject, _name(names, value)))
    return events.Marked(time_ms, "scenario", (subject,))


def _notice(code: int, value: int, time_ms: int) -> Event:
    if code == DONE:
        return events.Handled(time_ms, value & 63, value >> 6)
    if code in (BOOT, RESTART):
        return events.Started(time_ms)
    if code in (0, LOST):
        return events.Gap(max(1, value) if code else 1)
    if code == PLANNED_RESET:
        return events.ResetAnnounced(time_ms)
    if code == TEXT:
        return events.Explained(time_ms, (value & 0xFFFFFF).to_bytes(3, "little").rstrip(b"\0"))
    if code == INTERRUPTED:
        return events.Interrupted(time_ms, value)
    if code == HEAP:
        return events.HeapMeasured(time_ms, value)
    return events.Idled(time_ms)  # a later agent's extra: its time is all that we can use


def _name(table: Sequence[str], number: int) -> str:
    return table[number - 1] if 0 < number <= len(table) else UNDECLARED
