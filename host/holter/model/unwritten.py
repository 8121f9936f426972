"""What stands in for a usage model when there is none."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from holter.model.build import reachable
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel

NAME = "no model"
UNSEEN = "(unseen)"  # the stimulus of an arc that was added so that every use can end


class _Everything(dict[Any, Any]):
    def __contains__(self, key: object) -> bool:
        return True

    def __missing__(self, key: object) -> dict[Any, Any]:
        return {}


@dataclass(frozen=True)
class OpenModel(UsageModel):
    """Allows every arc. It can follow a device, but has nothing to compute with."""

    @cached_property
    def ends(self) -> frozenset[str]:
        return frozenset()

    @cached_property
    def arc_index(self) -> Mapping[Arc, int]:
        return _Everything()

    @cached_property
    def outcomes(self) -> Mapping[str, Mapping[str, Sequence[Arc]]]:
        return _Everything()


def open_model(start: str = "") -> OpenModel:
    """With no start, the device's first declared state is taken."""
    return OpenModel(NAME, start, (), {DEFAULT_PROFILE: ()}, written=False)


def model_of_counts(name: str, start: str, counts: Mapping[Arc, int], written: bool) -> UsageModel:
    """Return the arcs with their shares. Where no use could end, one UNSEEN step is added."""
    weights = dict(counts)
    if all(arc.source != start for arc in weights):
        weights[Arc(start, UNSEEN, start)] = 1
    model = UsageModel(name, start, tuple(weights), {}, written=written)
    way_out = min(model.ends, default=start)
    backwards = [(arc.target, arc.source) for arc in weights]
    free = reachable(model.use_ends, backwards)
    for state in reversed(model.states):
        if state not in free:
            weights[Arc(state, UNSEEN, way_out)] = 1
            free |= reachable([state], backwards)
    left: Counter[str] = Counter()
    for arc, weight in weights.items():
        left[arc.source] += weight
    order = {state: number for number, state in enumerate(model.states)}
    arcs = tuple(sorted(weights, key=lambda arc: order[arc.source]))
    shares = tuple(weights[arc] / left[arc.source] for arc in arcs)
    return UsageModel(name, start, arcs, {DEFAULT_PROFILE: shares}, written=written)
