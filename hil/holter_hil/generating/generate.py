"""What the command `generate` does, as a function: uses for a bench that is not ours."""

import math
import random
import secrets
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import repeat
from os import PathLike
from pathlib import Path

from holter.core.errors import InputError
from holter.evidence.tally import Tally
from holter.fleet.load import Reading, load_evidence
from holter.model.arguments import FilePath, as_model, check_uses, evidence_paths, model_path
from holter.model.timing import has_times
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel
from holter_hil.generating.campaign import covering_plan
from holter_hil.generating.generated import Generated, GeneratedStep, GeneratedUse
from holter_hil.generating.generators import Lottery, RandomUses
from holter_hil.generating.kinds import Kind, checked_kind
from holter_hil.generating.likely import likely_uses
from holter_hil.generating.routes import Routes
from holter_hil.generating.steering import Steering

DEFAULT_USES = 100
MAX_STEPS = 1_000_000  # a worksheet holds little more


def generate(
    model: UsageModel | FilePath,
    *,
    kind: Kind = "random",
    uses: int | None = None,
    seed: int | None = None,
    profile: str | None = None,
    evidence: FilePath | Iterable[FilePath] = (),
) -> Generated:
    """Return uses of one kind: 100 unless told, or the whole of a cover."""
    kind, profile = checked_kind(kind), profile or DEFAULT_PROFILE
    check_uses(uses)
    if uses and uses > MAX_STEPS:
        raise _too_many()
    seed = secrets.randbelow(1_000_000) if seed is None else seed
    model_file = model_path(model)
    reading, model = Reading(model_file), as_model(model)
    writer, tally, warnings = _Writer(model, profile, seed), Tally(), []
    if names := [evidence] if isinstance(evidence, str | PathLike) else list(evidence):
        if kind != "steered":
            raise InputError("--evidence only guides --kind steered")
        loaded = load_evidence(evidence_paths(names), model, profile, reading)
        tally, warnings = loaded.total(), loaded.warnings
    plans: Iterable[Sequence[Arc]] = repeat((), uses or DEFAULT_USES)
    if kind == "cover":
        whole = covering_plan(model, profile)
        plans = whole[:uses]
        if uses and uses < len(whole):
            warnings.append(f"It takes {len(whole):,} uses to cover every arc, not {uses:,}.")
    elif kind == "likely":
        plans = likely_uses(model, profile, uses or DEFAULT_USES)
    elif kind == "steered":
        plans = _steered(Routes(model, profile), profile, tally, uses or DEFAULT_USES)
    made = []
    for number, plan in enumerate(plans, 1):
        made.append(writer.use(number, plan))
        tally.passed_steps.update(step.arc for step in made[-1].steps)  # for the steering
    if any(len(model.outcomes[a.source][a.stimulus]) > 1 for a in tally.passed_steps):
        warnings.append(
            "Some stimuli have several outcomes, and the device may take another than the one"
            " written. Where it does, correct the rest of that use."
        )
    if kind == "likely":
        made = list(_with_probabilities(made, model, profile))
    if model.written_states:
        made = [_as_written(use, model) for use in made]
    inputs = tuple(Path(each).absolute() for each in (model_file, *names) if each)
    return Generated(
        model.name, profile, kind, seed, tuple(made), tuple(warnings), inputs, has_times(model)
    )


def _as_written(use: GeneratedUse, model: UsageModel) -> GeneratedUse:
    steps = (step._replace(arc=model.shown_arc(step.arc)) for step in use.steps)
    return replace(use, steps=tuple(steps))


def _too_many() -> InputError:
    return InputError(f"that makes over {MAX_STEPS:,} steps; ask for fewer --uses")


def _steered(routes: Routes, profile: str, tally: Tally, uses: int) -> Iterator[list[Arc]]:
    steering = Steering(routes, profile)
    for _ in range(uses):
        goal = steering.goal(tally)
        yield [*(routes.path(routes.model.start, goal.source) or ()), goal]


def _with_probabilities(
    uses: Iterable[GeneratedUse], model: UsageModel, profile: str
) -> Iterator[GeneratedUse]:
    shares, total = model.probabilities(profile), 0.0
    for use in uses:
        probability = math.prod(shares[model.arc_index[step.arc]] for step in use.steps)
        total = min(1.0, total + probability)
        yield replace(use, probability=probability, total_probability=total)


class _Writer:
    """Stands in for the device, by drawing each stimulus's outcome from the profile."""

    def __init__(self, model: UsageModel, profile: str, seed: int) -> None:
        self._model, self._seed = model, seed
        self._drawn = RandomUses(model, profile, seed)
        shares = model.probabilities(profile)
        self._outcomes = {
            (state, stimulus): Lottery([(arc, shares[model.arc_index[arc]]) for arc in arcs])
            for state, stimuli in model.outcomes.items()
            for stimulus, arcs in stimuli.items()
        }
        self._steps = 0

    def use(self, number: int, plan: Sequence[Arc]) -> GeneratedUse:
        """Follow the plan, and then the profile to an end."""
        generator, state = self._drawn.generator(number), self._model.start
        device = random.Random(f"{self._seed}/{number}/outcomes")  # leaves the bench's draws alone
        steps: list[GeneratedStep] = []
        while not (steps and state in self._model.use_ends):
            if len(steps) < len(plan):
                arc = plan[len(steps)]
                choice = self._drawn.with_data(state, arc.stimulus, generator)
            else:
                drawn = self._drawn.choose(state, generator)
                outcome = drawn and self._outcomes[state, drawn.stimulus].draw(device)
                assert drawn  # a checked profile leads on from each state that it reaches
                assert outcome
                choice, arc = drawn, outcome
            after = self._model.details_of(arc).after
            steps.append(GeneratedStep(arc, choice.data, choice.data_class, choice.wait_ms, after))
            state, self._steps = arc.target, self._steps + 1
            if self._steps > MAX_STEPS:
                raise _too_many()
        return GeneratedUse(number, tuple(steps))
