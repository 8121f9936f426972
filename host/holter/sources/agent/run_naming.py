"""Sorts many records by kind at once. Each is named in full only if the judge asks for it."""

import numpy as np

from holter.core.arrays import Booleans, Integers
from holter.evidence import event_run
from holter.evidence.event_run import EventRun
from holter.evidence.events import UNDECLARED, Description, Event
from holter.sources.agent import naming

IDLE = naming.MARKS.start - 1  # no agent sends this notice, so it stands for time alone
_UNKNOWN = naming.FLOAT_RESPONSES.stop  # and any code above
_NAME_BITS = 0xFFF  # of a code

_KINDS = np.full(_UNKNOWN + 1, event_run.OTHER, np.uint8)
_KINDS[1 : naming.RESPONSE] = event_run.TRANSITION
_KINDS[naming.RESPONSE : naming.FAILURE] = event_run.RESPONSE
_KINDS[naming.FLOAT_RESPONSES.start : naming.FLOAT_RESPONSES.stop] = event_run.RESPONSE
_KINDS[naming.MARKS.start : naming.MARKS.stop] = event_run.MARKED
_KINDS[[naming.BOOT, naming.RESTART]] = event_run.STARTED
_KINDS[naming.DONE] = event_run.HANDLED
_KINDS[naming.HEAP] = event_run.HEAP
_KINDS[IDLE] = event_run.IDLED

_MARKS_LOSS = np.zeros(_UNKNOWN + 1, np.bool_)
_MARKS_LOSS[[0, naming.LOST]] = True
_MARKS_LOSS[[*filter(naming.follows_loss, range(naming.FAILURE, naming.NOTICE))]] = True


def marks_loss(codes: Integers) -> Booleans:
    return _MARKS_LOSS.take(codes, mode="clip")


def named_run(
    codes: Integers, numbers: Integers, clock_ms: Integers, description: Description
) -> EventRun:
    kinds = _KINDS.take(codes, mode="clip")
    names, states = (codes & _NAME_BITS) - 1, numbers - 1
    signed = numbers >> 1 ^ -(numbers & 1)
    values = np.where(kinds == event_run.HANDLED, signed >> 6, signed).astype(np.float64)
    floats = (kinds == event_run.RESPONSE) & (codes >= naming.FLOAT_RESPONSES.start)
    values[floats] = [*map(naming.float_from, signed[floats].tolist())]

    is_move = _is_declared(names, description.stimuli) & _is_declared(states, description.states)
    is_value = _is_declared(names, description.responses) & np.isfinite(values)
    kinds[(kinds == event_run.TRANSITION) & ~is_move] = event_run.OTHER
    kinds[(kinds == event_run.RESPONSE) & ~is_value] = event_run.OTHER

    def events(begin: int, end: int) -> list[Event]:
        columns = (column[begin:end].tolist() for column in (codes, numbers, clock_ms[1:]))
        records = zip(*columns, strict=True)
        return [naming.event_from(code, number, ms, description) for code, number, ms in records]

    return EventRun(description, kinds, names, states, values, clock_ms, events)


def _is_declared(indices: Integers, table: tuple[str, ...]) -> Booleans:
    count = table.index(UNDECLARED) if UNDECLARED in table else len(table)
    return (indices >= 0) & (indices < count)
