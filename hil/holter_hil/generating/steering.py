"""Which arc a steered use aims at: the least tested, and of those the rarest."""

from collections import Counter

from holter.evidence.tally import Tally
from holter.model.chain import UsageChain
from holter.model.usage import Arc
from holter_hil.generating.routes import Routes


class Steering:
    """Picks the arc that each steered use aims at, and remembers how often it was tried."""

    def __init__(self, routes: Routes, profile: str) -> None:
        visits, index = UsageChain(routes.model, profile).arc_visits, routes.model.arc_index
        self._rarest_first = sorted(routes.reachable_arcs(), key=lambda arc: visits[index[arc]])
        self._tries: Counter[Arc] = Counter()

    def goal(self, tally: Tally) -> Arc:
        """A try counts as a test too, or an arc that never passes would take every use."""
        goal = min(self._rarest_first, key=lambda arc: tally.passed_steps[arc] + self._tries[arc])
        self._tries[goal] += 1
        return goal
