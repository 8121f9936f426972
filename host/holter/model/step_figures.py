"""The figures of arcs and of stimuli, named as those of states are."""

import numpy as np
from numpy.typing import NDArray

from holter.model.chain import UsageChain
from holter.model.solve import Vector, inverse_entries, solve

COSTLY = ("visits_variance", "probability_per_use", "steps_to_first_visit")


def arc_figures(chain: UsageChain, full: bool) -> dict[str, Vector]:
    visits = chain.arc_visits
    returns = np.full(len(visits), np.nan)  # mean visits to the arc's source, once it is crossed
    if full:
        transient = chain.transient(chain.probabilities)
        returns = inverse_entries(transient, chain.targets, chain.sources)
    once_crossed = 1 + chain.probabilities * np.where(chain.finishes, 0, returns)
    chance = np.minimum(visits / once_crossed, 1)
    rest_of_use = chain.after(chain.steps_left) + chain.is_end.any()
    return _mean_figures(chain, visits) | {
        "visits_variance": np.maximum(visits * (2 * once_crossed - 1 - visits), 0),
        "probability_per_use": chance,
        "steps_to_first_visit": chain.visits.sum() / chance - rest_of_use,  # Wald's identity
    }


def stimulus_figures(
    chain: UsageChain, stimulus_of_arc: NDArray[np.intp], arcs: dict[str, Vector], full: bool
) -> dict[str, Vector]:
    """A stimulus on one arc has that arc's figures. One on several costs two solves."""
    visits = np.bincount(stimulus_of_arc, chain.arc_visits).astype(np.float64)
    first_arcs = np.unique(stimulus_of_arc, return_index=True)[1]
    costly = np.array([arcs[key][first_arcs] for key in COSTLY])
    shared = np.flatnonzero(np.bincount(stimulus_of_arc) > 1)
    costly[:, shared] = np.nan
    for stimulus in shared if full else ():
        costly[:, stimulus] = _costly_figures(chain, stimulus_of_arc == stimulus)
    return _mean_figures(chain, visits) | dict(zip(COSTLY, costly, strict=True))


def _mean_figures(chain: UsageChain, visits: Vector) -> dict[str, Vector]:
    return {
        "occupancy": visits / chain.use_length_mean,
        "visits_per_use": visits,
        "uses_until_visit": 1 / visits,
        "steps_between_visits": chain.visits.sum() / visits,
    }


def _costly_figures(chain: UsageChain, chosen: NDArray[np.bool_]) -> tuple[float, float, float]:
    probabilities = chain.probabilities
    to_come = solve(chain.transient(probabilities), chain.per_state(probabilities * chosen))
    change = chosen + chain.after(to_come) - to_come[chain.sources]
    start = np.eye(1, chain.state_count)[0]
    before = np.maximum(solve(chain.transient(probabilities * ~chosen), start, transpose=True), 0)
    chance = np.minimum((before[chain.sources] * probabilities)[chosen].sum(), 1)
    hops = before.sum() + (1 - chance) * chain.is_end.any()
    return float(chain.arc_visits @ change**2), chance, hops / chance
