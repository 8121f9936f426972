"""Tells from a device's events that its firmware calls the agent wrongly."""

import math

from holter.evidence.events import UNDECLARED, Description, Responded, Transition

_MOST_NAMED = 12


def wrong_call(event: Transition | Responded, description: Description | None) -> str | None:
    """Return a warning if the event has a name that the agent does not know, or no number."""
    if UNDECLARED in event:
        return _undeclared(event, description)
    if isinstance(event, Responded) and isinstance(event.value, float):
        warning = f"The response {event.name} was {event.value}, not a finite number."
        return None if math.isfinite(event.value) else warning
    return None


def _undeclared(event: Transition | Responded, description: Description | None) -> str:
    known = description or Description()
    if isinstance(event, Responded):
        what, table, names = "a response", "responses", known.responses
    elif event.stimulus == UNDECLARED:
        what, table, names = "a stimulus", "stimuli", known.stimuli
    else:
        what, table, names = f"a state, on {event.stimulus},", "states", known.states
    listed = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
    return (
        f"The firmware recorded {what} that is not among its agent's {table} ({listed or 'none'})."
        f" The agent sends only numbers, so it shows as {UNDECLARED}: correct its spelling in the"
        " firmware, or declare it."
    )


def wrong_value(traceback: bytes) -> str:
    """Return what to add to an exception, if it is the agent's refusal of a value."""
    if b"holter_agent" in traceback and b"unsupported types for __or__" in traceback:
        return " (a response's value must be a number, and a failure's code an integer)"
    return ""
