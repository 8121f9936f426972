"""From the unfolded chain back to the arcs as written. A model with no variables is left as it is.

Two written arcs may have the same states and stimulus, so they are told apart by their numbers.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from holter.model.chain import UsageChain
from holter.model.solve import Vector
from holter.model.usage import Arc, ArcDetails, UsageModel

MAX_UNFOLDED_ARCS_COVERED = 1000


def written_arcs(model: UsageModel) -> Sequence[Arc]:
    return [each.arc for each in model.as_written.arcs] if model.as_written else model.arcs


def written_details(model: UsageModel) -> list[ArcDetails]:
    """Return the details of each of `written_arcs`."""
    if model.as_written:
        return [each.details or ArcDetails() for each in model.as_written.arcs]
    return [model.details_of(arc) for arc in model.arcs]


def written_graph(model: UsageModel) -> UsageModel:
    """Return the states and arcs as written, for a drawing. It has no probabilities."""
    if not model.as_written:
        return model
    details = dict(zip(written_arcs(model), written_details(model), strict=True))
    return UsageModel(model.name, model.shown(model.start), tuple(details), {}, details)


def written_state_names(model: UsageModel) -> Sequence[str]:
    return tuple(dict.fromkeys(map(model.shown, model.states)))


def by_written_arc(model: UsageModel, amounts: Vector | NDArray[np.bool_]) -> Vector:
    """Add up an amount for each unfolded arc into one for each of `written_arcs`."""
    if not model.as_written:
        return np.asarray(amounts, np.float64)
    sums = np.bincount(model.as_written.origins, amounts, len(model.as_written.arcs))
    return np.asarray(sums, np.float64)


def by_written_state(model: UsageModel, amounts: Vector | NDArray[np.bool_]) -> Vector:
    """Add up an amount for each unfolded state into one for each of `written_state_names`."""
    if not model.written_states:
        return np.asarray(amounts, np.float64)
    numbers = {name: number for number, name in enumerate(written_state_names(model))}
    origins = [numbers[model.shown(state)] for state in model.states]
    return np.asarray(np.bincount(origins, amounts), np.float64)


def mean_by_written_arc(chain: UsageChain, figures: Vector) -> Vector:
    """Average a figure of the unfolded arcs by how often a use takes each. NaN if it takes none."""
    model, visits = chain.model, chain.arc_visits
    with np.errstate(invalid="ignore"):
        return by_written_arc(model, figures * visits) / by_written_arc(model, visits)


def written_probabilities(chain: UsageChain) -> Vector:
    """Return each written arc's share of all the steps that leave its written state."""
    visits = by_written_arc(chain.model, chain.arc_visits)
    _, sources = np.unique([arc.source for arc in written_arcs(chain.model)], return_inverse=True)
    with np.errstate(invalid="ignore"):
        return np.asarray(visits / np.bincount(sources, visits)[sources], np.float64)


def never_passed(
    model: UsageModel, needed: NDArray[np.bool_], passed: NDArray[np.bool_]
) -> tuple[Arc, ...]:
    """Return the written arcs that are needed at some values, and have passed at none."""
    missing = (by_written_arc(model, needed) > 0) & (by_written_arc(model, passed) == 0)
    arcs = written_arcs(model)
    return tuple(arcs[index] for index in np.flatnonzero(missing).tolist())


def arcs_to_cover(model: UsageModel, arcs: list[Arc]) -> list[Arc]:
    """Return all of these arcs or, if unfolding has made too many, one for each written arc."""
    if not model.as_written or len(arcs) <= MAX_UNFOLDED_ARCS_COVERED:
        return arcs
    first: dict[int, Arc] = {}
    for arc in arcs:
        first.setdefault(model.as_written.origins[model.arc_index[arc]], arc)
    return list(first.values())
