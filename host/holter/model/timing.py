"""The rules that a model's times obey.

A state's clock starts when the device enters the state. A self-loop starts it again, unless the
arc is silent or says `restarts_clock = false`. Every `after` of a state holds whatever its arc's
probability, because the firmware's timer runs in any case. So each wait must end before the
state's first timer can fire, and a stimulus with no wait counts as a wait of 0 ms.
Waits on loops that keep the clock add up without limit, which gets a warning if it matters.
"""

import math
from collections.abc import Iterator, Sequence

from holter.core.times import time_text
from holter.model.draft import DraftArc, Findings
from holter.model.usage import Arc, ArcDetails, TimeRange, UsageModel
from holter.tables.names import quoted

NO_WAIT = TimeRange(0, 0)
_NOTABLE_CHANCE = 0.01


def has_times(model: UsageModel) -> bool:
    """Return whether any step of the model takes a stated time."""
    return any(details.wait or details.after for details in model.details.values())


def has_time_keys(model: UsageModel) -> bool:
    """Return whether any arc has `wait`, `after`, `silent` or `restarts_clock`."""
    return has_times(model) or any(map(keeps_clock, model.details.values()))


def keeps_clock(details: ArcDetails) -> bool:
    return details.silent or not details.restarts_clock


def first_timer_ms(model: UsageModel, state: str) -> int | None:
    """Return the earliest time at which the device may leave the state by itself, if it does."""
    return min((after.low_ms for after in model.timed_arcs.get(state, {}).values()), default=None)


def check_timing(model: UsageModel, arcs: Sequence[DraftArc], findings: Findings) -> None:
    if not model.details:
        return
    timers_ms = {state: first_timer_ms(model, state) for state in model.timed_arcs}
    errors = dict.fromkeys(  # with variables, one written arc stands here many times
        (cause, entry.line)
        for entry in arcs
        for cause in (
            *_key_errors(model, entry.arc),
            *_outcome_errors(model, entry.arc),
            *_wait_errors(model, entry.arc, timers_ms.get(entry.arc.source)),
        )
    )
    for cause, line in errors:
        findings.error(cause, line)
    if not findings.errors:
        lines = {entry.arc.source: entry.line for entry in reversed(arcs)}
        doubts = {
            model.shown(state): lines[state]
            for state, timer_ms in timers_ms.items()
            if timer_ms and _waits_add_up(model, state, timer_ms)
        }
        for state, line in doubts.items():
            findings.warn(
                f"in {quoted(state)}, the waits of loops that keep the clock will often add up to"
                " more than its 'after'; make them shorter or less likely",
                line,
            )


def _waits_add_up(model: UsageModel, state: str, timer_ms: int) -> bool:
    """Whether enough such loops in a row to use up the timer are likely, in any profile."""
    loops = [
        (model.arc_index[arc], (details.wait or NO_WAIT).mean_ms)
        for arcs in model.outcomes[state].values()
        for arc in arcs
        if arc.target == state and keeps_clock(details := model.details_of(arc))
    ]
    for shares in model.profiles.values():
        chance = sum(shares[index] for index, _ in loops)
        weighted_ms = sum(shares[index] * wait_ms for index, wait_ms in loops)
        if weighted_ms and chance ** math.ceil(timer_ms * chance / weighted_ms) > _NOTABLE_CHANCE:
            return True
    return False


def _key_errors(model: UsageModel, arc: Arc) -> Iterator[str]:
    details = model.details_of(arc)
    name = quoted(arc.stimulus)
    if keeps_clock(details) and model.shown(arc.source) != model.shown(arc.target):
        key = "silent" if details.silent else "restarts_clock = false"
        yield f"'{key}' is only for a self-loop, and {name} leads to another state"
    if not details.after:
        return
    by_itself = f"{name} has 'after', so the device takes it by itself"
    if details.wait:
        yield f"{by_itself}, and it cannot have a 'wait'"
    if details.data:
        yield f"{by_itself}, and it cannot carry 'data'"
    if details.silent:
        yield f"{by_itself}; if it were also 'silent', nothing would show that it was taken"
    elif not details.restarts_clock:
        yield f"{by_itself}; it must restart the clock, or it would be due again at once"


def _outcome_errors(model: UsageModel, arc: Arc) -> Iterator[str]:
    """The bench acts before it knows the outcome, so it must act alike for all of them."""
    details = model.details_of(arc)
    first = model.details_of(model.outcomes[arc.source][arc.stimulus][0])
    outcomes = f"outcome of {quoted(arc.stimulus)} in {quoted(model.shown(arc.source))}"
    if bool(details.after) != bool(first.after):
        yield f"one {outcomes} has 'after', so every one must have it"
    elif not details.after and (details.wait or NO_WAIT) != (first.wait or NO_WAIT):
        yield f"every {outcomes} must have the same 'wait'"


def _wait_errors(model: UsageModel, arc: Arc, timer_ms: int | None) -> Iterator[str]:
    details = model.details_of(arc)
    longest_ms = (details.wait or NO_WAIT).high_ms
    if details.after or timer_ms is None or longest_ms < timer_ms:
        return
    name, state = quoted(arc.stimulus), quoted(model.shown(arc.source))
    if timer_ms == 0:
        yield (
            f"{state} may be left by itself after 0ms, before {name} can be applied; "
            f"let its 'after' begin later, or remove {name}"
        )
    else:
        yield (
            f"the wait before {name} may last {time_text(longest_ms)}, but {state} may be left "
            f"by itself after {time_text(timer_ms)}; make the wait shorter than that"
        )
