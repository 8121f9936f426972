"""Cuts a use that fails to a short one that fails in the same way.

A plan is the steps up to the failure; whoever plays it ends the use by the shortest way. Each try
puts the model's shortest way in place of a stretch of the plan, which for a loop is no way at all.
When no stretch is left to try, the data of each remaining step is made simpler.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from holter.evidence.tally import Ending, FailureGroup
from holter.model.usage import Arc, UsageModel
from holter_hil.generating.generators import Choice, RandomUses
from holter_hil.generating.routes import Routes
from holter_hil.replaying.simpler_data import simplify_data
from holter_hil.replaying.trace import Trace, TracedStep

DEFAULT_TRIES = 200
CHECKS = 3  # runs of the result, to see whether it fails each time
_EVERY_WIDTH_UP_TO = 12

Plan = Sequence[TracedStep]


@dataclass
class Shrunk:
    """The shortest use found so far."""

    trace: Trace
    group: FailureGroup
    tries: int = 0
    exhausted: bool = False  # no shortcut and no simpler data was left to try
    checks: int = 0
    repeats: int = 0  # among the checks

    @property
    def repeatable(self) -> bool:
        return self.repeats == CHECKS

    @property
    def plan(self) -> Plan:
        return self.trace.steps[: self.trace.first_steps[self.group]]

    def to_dict(self) -> dict[str, Any]:
        names = ("tries", "exhausted", "checks", "repeats", "repeatable")
        return self.trace.to_dict() | {name: getattr(self, name) for name in names}


def shrink(
    shrunk: Shrunk,
    play: Callable[[Plan], Trace],
    routes: Routes,
    drawn: RandomUses,
    max_tries: int,
    progress: Callable[[Shrunk], None],
) -> None:
    """Improve `shrunk` in place, so that a run that is stopped keeps its best."""
    known = {(step.source, step.choice.stimulus, step.target): step for step in shrunk.trace.steps}

    def step_of(arc: Arc) -> TracedStep:
        # The use's own data are known to lead to this outcome.
        return known.get(arc) or TracedStep(
            arc.source, drawn.with_data(arc.source, arc.stimulus, drawn.generator(0))
        )

    tried: set[tuple[Choice, ...]] = set()
    plans = _shorter_plans(shrunk, routes, step_of)
    while (plan := next(plans, None)) is not None:
        choices = tuple(step.choice for step in plan)
        if choices in tried:
            continue
        if shrunk.tries >= max_tries:
            break
        tried.add(choices)
        trace = play(plan)
        shrunk.tries += 1
        if _fails_alike(trace, shrunk) and _size(trace) < _size(shrunk.trace):
            shrunk.trace = trace
            plans = _shorter_plans(shrunk, routes, step_of)
        progress(shrunk)
    shrunk.exhausted = plan is None

    def still_fails(index: int, choice: Choice) -> bool:
        if shrunk.tries >= max_tries:
            shrunk.exhausted = False
            return False
        steps = list(shrunk.trace.steps)
        steps[index] = steps[index]._replace(choice=choice)
        trace = play(steps)
        shrunk.tries += 1
        is_same = _fails_alike(trace, shrunk) and _path(trace.steps) == _path(steps)
        if is_same:
            shrunk.trace = trace
        progress(shrunk)
        return is_same

    for index, step in enumerate(shrunk.trace.steps):
        if name := routes.model.data_name(step.source, step.choice.stimulus):
            classes = [each for each in routes.model.data[name] if each.probability]
            simplify_data(step.choice, classes, partial(still_fails, index))
    for _ in range(CHECKS):
        shrunk.repeats += shrunk.group in play(shrunk.trace.steps).first_steps
        shrunk.checks += 1


def _fails_alike(trace: Trace, shrunk: Shrunk) -> bool:
    return shrunk.group in trace.first_steps and trace.outcome.ending is not Ending.CUT


def _path(steps: Plan) -> list[tuple[str, str]]:
    return [(step.source, step.choice.stimulus) for step in steps]


def _size(trace: Trace) -> tuple[int, int]:
    return len(trace.steps), sum(step.choice.wait_ms for step in trace.steps)


def _with_least_wait(step: TracedStep, model: UsageModel) -> TracedStep:
    arcs = model.outcomes[step.source].get(step.choice.stimulus)
    if not arcs:  # it is a rest
        return step
    wait = model.details_of(arcs[0]).wait
    return step._replace(choice=step.choice._replace(wait_ms=wait.low_ms if wait else 0))


def _shorter_plans(
    shrunk: Shrunk, routes: Routes, step_of: Callable[[Arc], TracedStep]
) -> Iterator[Plan]:
    plan = shrunk.plan
    if (hurried := [_with_least_wait(step, routes.model) for step in plan]) != list(plan):
        yield hurried
    for begin, end in _stretches(len(plan) - 1):
        way = routes.path(plan[begin].source, plan[end].source)
        if way is not None and len(way) < end - begin:
            yield [*plan[:begin], *map(step_of, way), *plan[end:]]
    if len(plan) < len(shrunk.trace.steps):
        yield plan


def _stretches(length: int) -> Iterator[tuple[int, int]]:
    """Yield stretches of the steps before the failure, the most promising first."""
    widths = [length] if length > 0 else []
    while widths and (width := widths[-1]) > 1:
        widths.append(width - 1 if width <= _EVERY_WIDTH_UP_TO else width * 2 // 3)
    for kept in (0, *reversed(widths[1:])):  # the cause is most often just before the failure
        if kept < length:
            yield 0, length - kept
    for width in widths:
        stride = 1 if width <= _EVERY_WIDTH_UP_TO else width // 2
        for begin in (*range(0, length - width, stride), length - width):
            yield begin, begin + width
