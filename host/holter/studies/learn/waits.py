"""Waits for a model, from the pauses that were seen in the field.

A wait is drawn evenly from its range. The range is centred on the mean pause, so that bench hours
pass like the field's. It has the pauses' standard deviation too, unless it must be narrower so as
not to go below 0 or to reach the state's timer. The model's own times are never changed.
"""

import math
from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from holter.model.times import MAX_TIME_MS
from holter.model.timing import NO_WAIT, first_timer_ms
from holter.model.usage import Arc, TimeRange, UsageModel
from holter.studies.learn.field_pauses import FieldPauses, Pauses


class Proposal(NamedTuple):
    """A model with waits, the arcs that gained one, and those whose pauses were too long."""

    model: UsageModel
    added: list[Arc]
    too_long: list[Arc]


def propose_waits(model: UsageModel, profile: str, seen: FieldPauses) -> Proposal:
    pooled: FieldPauses = defaultdict(Pauses)
    for (state, stimulus), pauses in seen.items():  # from an end, a step begins the next use
        pooled[model.shown(model.start) if state in model.ends else state, stimulus].merge(pauses)
    details = dict(model.details)
    added: list[Arc] = []
    too_long: list[Arc] = []
    for state, outcomes in model.outcomes.items():
        timer_ms = first_timer_ms(model, state)
        longest_ms = MAX_TIME_MS if timer_ms is None else timer_ms - 1
        logs_silent_steps = any(
            (model.shown(state), stimulus) in pooled
            for stimulus, arcs in outcomes.items()
            if all(model.details_of(arc).silent for arc in arcs)
        )
        unseen_ms = 0 if logs_silent_steps else _silent_waiting_ms(model, profile, state)
        for stimulus, arcs in outcomes.items():
            own = [model.details_of(arc) for arc in arcs]
            key = (model.shown(state), stimulus)
            if key not in pooled or any(each.wait or each.after for each in own):
                continue
            mean_ms = pooled[key].mean_ms - unseen_ms
            if mean_ms > longest_ms:
                too_long += arcs
            elif mean_ms >= 1:
                wait = _even_range(mean_ms, pooled[key].deviation_ms, longest_ms)
                details.update({arc: replace(model.details_of(arc), wait=wait) for arc in arcs})
                added += arcs
    return Proposal(replace(model, details=details), added, too_long)


def _even_range(mean_ms: float, deviation_ms: float, longest_ms: int) -> TimeRange:
    """An even spread of half-width h has the standard deviation h/√3."""
    middle_ms = round(mean_ms)
    half_ms = min(round(math.sqrt(3) * deviation_ms), middle_ms, longest_ms - middle_ms)
    return TimeRange(middle_ms - half_ms, middle_ms + half_ms)


def _silent_waiting_ms(model: UsageModel, profile: str, state: str) -> float:
    """Return the mean time that the model's silent steps already put before a step that is seen."""
    shares = model.probabilities(profile)
    waiting_ms = seen_share = 0.0
    for arcs in model.outcomes[state].values():
        for arc in arcs:
            details, share = model.details_of(arc), shares[model.arc_index[arc]]
            if details.silent:
                waiting_ms += share * (details.wait or NO_WAIT).mean_ms
            else:
                seen_share += share
    return waiting_ms / seen_share if seen_share else 0.0
