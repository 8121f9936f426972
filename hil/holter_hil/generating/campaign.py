"""Which use a run makes next: first those that cover every arc, then draws from the profile."""

from collections import deque
from collections.abc import Sequence

from holter.evidence.evidence import Evidence, Origin
from holter.model.folding import arcs_to_cover
from holter.model.usage import Arc, UsageModel
from holter_hil.generating.generators import Choice, RandomUses, Walker
from holter_hil.generating.routes import Routes

_AIMED_EVERY_USES = 50
_ARCS_AIMED_AT = 20  # in one use


def covering_plan(model: UsageModel, profile: str) -> list[list[Arc]]:
    from holter_hil.generating.covering import covering_uses  # slow to load

    routes = Routes(model, profile)
    arcs = routes.reachable_arcs()
    if len(goals := arcs_to_cover(model, arcs)) < len(arcs):
        return [[*(routes.path(model.start, goal.source) or ()), goal] for goal in goals]
    return covering_uses(routes)


class Campaign:
    """The numbered uses of a run, as decided by its model, profile and seed."""

    def __init__(
        self, model: UsageModel, profile: str, seed: int, covers_first: bool, covers_later: bool
    ) -> None:
        self.profile = profile
        self.drawn = RandomUses(model, profile, seed)
        self.routes = Routes(model, profile)
        self._covering = covering_plan(model, profile) if covers_first else []
        self._unpassed = arcs_to_cover(model, self.routes.reachable_arcs()) if covers_later else []

    @property
    def covering_uses(self) -> int:
        return len(self._covering)

    def use(self, number: int, evidence: Evidence) -> tuple[Walker, Origin]:
        if number <= len(self._covering):
            return self.aimed(number, self._covering[number - 1]), Origin.CHOSEN
        # The device chooses among a stimulus's outcomes, so a plan may miss some.
        turn, uses_since = divmod(number, _AIMED_EVERY_USES)
        if self._unpassed and not uses_since and (goals := self._goals(turn, evidence)):
            return self.aimed(number, goals), Origin.CHOSEN
        return self.drawn.walker(number), Origin.DRAWN

    def closing_use(self, number: int, evidence: Evidence) -> tuple[Walker, Origin]:
        """Return a use for a run that may draw no more, but has not yet covered the model."""
        return self.aimed(number, self._goals(number, evidence)), Origin.CHOSEN

    def _goals(self, turn: int, evidence: Evidence) -> list[Arc]:
        """Return some of the arcs that are still wanted, beginning with another at each turn."""
        passed, rests, model = evidence.total().passed_steps, evidence.rests, evidence.model
        self._unpassed = [
            arc
            for arc in self._unpassed
            if not passed[arc] or any(rests.is_due(model, state) for state in arc[::2])
        ]
        first = turn % max(1, len(self._unpassed))
        return (self._unpassed[first:] + self._unpassed[:first])[:_ARCS_AIMED_AT]

    def aimed(self, number: int, arcs: Sequence[Arc], then_draws: bool = False) -> Walker:
        """Return a walker that tries each arc in turn, by the shortest way, and then leaves.

        It leaves by the shortest way too, or with `then_draws` as the profile has it.
        """
        goals, generator = deque(arcs), self.drawn.generator(number)
        detours = 0

        def choose(state: str) -> Choice | None:
            nonlocal detours
            while goals:
                way = self.routes.path(state, goals[0].source)
                # A device that keeps choosing another outcome must not hold the use for ever.
                if way and detours < 10 * len(self.routes.arcs):
                    detours += 1
                    return self.drawn.with_data(state, way[0].stimulus, generator)
                goal, detours = goals.popleft(), 0
                if goal.source == state:
                    return self.drawn.with_data(state, goal.stimulus, generator)
            way = [] if then_draws else self.routes.way_out(state)
            detours += 1
            if way and detours < 10 * len(self.routes.arcs):
                return self.drawn.with_data(state, way[0].stimulus, generator)
            return self.drawn.choose(state, generator)

        return choose
