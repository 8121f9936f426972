"""The kinds of use that can be generated or run, and the order in which a run makes them."""

import hashlib
from collections import deque
from collections.abc import Sequence
from itertools import islice
from typing import Literal, get_args

from holter.core.errors import InputError
from holter.core.text import counted
from holter.evidence.evidence import Evidence, Origin
from holter.model.usage import Arc
from holter.recording.settings import Settings
from holter.tables.names import quoted, suggestion
from holter_hil.generating.campaign import Campaign
from holter_hil.generating.generators import Choice, Walker
from holter_hil.generating.likely import likely_uses
from holter_hil.generating.script import Script, ScriptStep, choice_of
from holter_hil.generating.steering import Steering

Kind = Literal["random", "cover", "likely", "steered"]
MAX_LIKELY_USES = 100_000
_USES_NAMED = 10


def checked_kind(kind: str) -> Kind:
    kinds: tuple[Kind, ...] = get_args(Kind)
    if kind not in kinds:
        raise InputError(f"there is no kind {quoted(kind)}{suggestion(kind, kinds)}")
    return kinds[kinds.index(kind)]


def kind_settings(kind: str | None, script: Script, recorded: Settings | None) -> Settings:
    """Return what a recording keeps of the kind. A resumed run must be of the same."""
    digest = hashlib.sha256(ascii([[*map(tuple, use)] for use in script]).encode()).hexdigest()
    begun = (recorded or Settings()).kind
    settings = Settings(kind=checked_kind(kind or begun), script=digest if script else None)
    if script and settings.kind != "random":
        raise InputError("give --script or --kind, not both")
    if recorded is not None and settings.kind != begun:
        raise InputError(f"the recording was begun with --kind {begun}, not {kind}")
    if recorded is not None and settings.script != recorded.script:
        needs = "the same --script" if recorded.script else "no --script"
        raise InputError(f"the recording can only go on as it was begun, with {needs}")
    return settings


class Programme:
    """Fits uses of one kind in among a campaign's own, which it leaves as they are.

    Only drawn uses can certify, so with a target (`samples`) a script comes before them, and likely
    or steered uses take turns with them. With no target, the run is of that kind alone.
    """

    def __init__(self, campaign: Campaign, kind: Kind, samples: bool, script: Script = ()) -> None:
        self._campaign, self._kind, self._samples, self._script = campaign, kind, samples, script
        model, profile = campaign.routes.model, campaign.profile
        self._steering = Steering(campaign.routes, profile) if kind == "steered" else None
        self._likely = likely_uses(model, profile, MAX_LIKELY_USES)
        self._likely_turn = 0
        self._likely_arcs: list[Arc] | None = None
        self._rows_left: dict[int, deque[ScriptStep]] = {}  # of each scripted use that was begun

    def use(self, number: int, evidence: Evidence) -> tuple[Walker, Origin] | None:
        """Return the use with this number, or None if the run has no more."""
        campaign, covering = self._campaign, self._campaign.covering_uses
        if number <= len(self._script):
            return self._scripted(number, self._script[number - 1]), Origin.CHOSEN
        number -= len(self._script)
        if not self._samples and (self._script or (self._kind == "cover" and number > covering)):
            return None
        if self._kind in ("random", "cover") or number <= covering:
            return campaign.use(number, evidence)
        turn = number - covering
        if self._samples:
            turn, chosen = divmod(turn + 1, 2)
            if chosen:
                return campaign.use(covering + turn, evidence)
        if walker := self._chosen(turn, evidence):
            return walker, Origin.CHOSEN
        # No likely use is left. The number is one that no other drawn use has.
        return (campaign.drawn.walker(-turn), Origin.DRAWN) if self._samples else None

    def warnings(self) -> tuple[str, ...]:
        numbers = [str(number) for number, rows in self._rows_left.items() if rows]
        if not numbers:
            return ()
        rows = counted(sum(map(len, self._rows_left.values())), "row")
        uses = ", ".join(numbers[:_USES_NAMED]) + " and more" * (len(numbers) > _USES_NAMED)
        return (f"The script has {rows} not run, since the device went another way in use {uses}.",)

    def _chosen(self, turn: int, evidence: Evidence) -> Walker | None:
        number = -turn if self._samples else turn  # shares no draws with a drawn use
        if self._steering:
            goal = self._steering.goal(evidence.total())
            return self._campaign.aimed(number, [goal], then_draws=True)
        if turn > self._likely_turn:  # a spoiled use is asked for again, and a resumed run skips
            self._likely_arcs = next(islice(self._likely, turn - self._likely_turn - 1, None), None)
            self._likely_turn = turn
        return self._campaign.aimed(number, self._likely_arcs) if self._likely_arcs else None

    def _scripted(self, number: int, steps: Sequence[ScriptStep]) -> Walker:
        """Where the steps run out, or the device has left their way, end by the shortest."""
        drawn, left, on_course = self._campaign.drawn, deque(steps), True
        self._rows_left[number] = left
        generator, leave = drawn.generator(-number), self._campaign.aimed(-number, [])

        def choose(state: str) -> Choice | None:
            nonlocal on_course
            on_course &= bool(left) and left[0].stimulus in drawn.model.outcomes[state]
            return choice_of(left.popleft(), state, drawn, generator) if on_course else leave(state)

        return choose
