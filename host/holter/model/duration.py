"""How long a use lasts on average, by the model's waits and timers alone.

A wait, and the moment at which a timer fires, are each taken as even over their range. An `after`
counts from the start of its state's clock. So the waits of self-loops that kept the clock running
are part of it, and are not added to it. Such waits are taken never to outlast the timer.
"""

import numpy as np

from holter.model.chain import UsageChain
from holter.model.solve import Vector, solve
from holter.model.timing import has_times, keeps_clock
from holter.model.usage import TimeRange


def use_duration_s(chain: UsageChain) -> float | None:
    """Return the mean, or None if the model states no time."""
    model = chain.model
    if not has_times(model):
        return None
    details = [model.details_of(arc) for arc in model.arcs]
    waits_ms = np.array([_mean_ms(each.wait) for each in details])
    afters_ms = np.array([_mean_ms(each.after) for each in details])
    clocks_ms = _clock_readings_ms(chain, np.array([*map(keeps_clock, details)]), waits_ms)
    timer_chances = chain.per_state(chain.probabilities * (afters_ms > 0))
    return float(chain.arc_visits @ (waits_ms + afters_ms) - timer_chances @ clocks_ms) / 1000


def _mean_ms(times: TimeRange | None) -> float:
    return times.mean_ms if times else 0.0


def _clock_readings_ms(chain: UsageChain, keeps: Vector, waits_ms: Vector) -> Vector:
    """Return, for each state, what its clock reads on arrival, summed over a use's visits.

    An arc that keeps the clock hands on the reading at its source, plus its own wait.
    """
    added_ms = chain.arc_visits * waits_ms * keeps * ~chain.finishes
    arriving_ms = np.bincount(chain.targets, added_ms, chain.state_count).astype(np.float64)
    if not arriving_ms.any():
        return arriving_ms
    return solve(chain.transient(chain.probabilities * keeps), arriving_ms, transpose=True)
