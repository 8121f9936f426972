"""The shortest legal ways through a model, by arcs that its profile can take."""

from collections import defaultdict, deque
from collections.abc import Iterable
from functools import lru_cache

from holter.model.usage import Arc, UsageModel

_TARGETS_REMEMBERED = 256


class Routes:
    """The arcs that a profile can take, and the ways through the model along them."""

    def __init__(self, model: UsageModel, profile: str) -> None:
        self.model = model
        weighted = zip(model.arcs, model.probabilities(profile), strict=True)
        self.arcs = [arc for arc, probability in weighted if probability > 0]
        self._into: dict[str, list[Arc]] = defaultdict(list)
        for arc in self.arcs:
            if arc.target not in model.use_ends:
                self._into[arc.target].append(arc)
        self._out = self._first_arcs([a for a in self.arcs if a.target in model.use_ends])
        self._towards = lru_cache(_TARGETS_REMEMBERED)(
            lambda target: self._first_arcs(self._into[target])
        )

    def path(self, source: str, target: str) -> list[Arc] | None:
        """Return the fewest arcs from one state to another within a use, or None if none do."""
        first_arcs, arcs = self._towards(target), []
        while source != target:
            if source not in first_arcs:
                return None
            arcs.append(first_arcs[source])
            source = arcs[-1].target
        return arcs

    def way_out(self, source: str) -> list[Arc]:
        """Return the fewest arcs that end the use; none if the profile has no way from there."""
        arcs: list[Arc] = []
        while source in self._out and not (arcs and source in self.model.use_ends):
            arcs.append(self._out[source])
            source = arcs[-1].target
        return arcs

    def reachable_arcs(self) -> list[Arc]:
        """Return the arcs that a use can cross."""
        leaving = defaultdict(list)
        for arc in self.arcs:
            leaving[arc.source].append(arc.target)
        reached, waiting = {self.model.start}, [self.model.start]
        while waiting:
            new = set(leaving[waiting.pop()]) - reached
            reached |= new
            waiting += new
        return [arc for arc in self.arcs if arc.source in reached]

    def _first_arcs(self, last_arcs: Iterable[Arc]) -> dict[str, Arc]:
        """Return, for each state, the first arc of a shortest way that ends with one of these."""
        first_arcs: dict[str, Arc] = {}
        waiting = deque(last_arcs)
        while waiting:
            arc = waiting.popleft()
            if arc.source not in first_arcs:
                first_arcs[arc.source] = arc
                waiting += self._into[arc.source]
        return first_arcs
