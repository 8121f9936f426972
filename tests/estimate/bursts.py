"""Evidence of a device whose true figures are known, and whose failures may come in bursts."""

import math

import numpy as np

from estimate.samples import CRITICAL, model_of
from holter.evidence.tally import (
    Ending,
    FailedStep,
    FailureGroup,
    LaterStep,
    Site,
    Tally,
    UseOutcome,
)

LOOPING = model_of(
    "S a A .9", "S rare B .1", "A again A .5", "A b B .3", "A c E .2", "B d A .3", "B e E .7"
)
EVEN = model_of(
    "S a A .5", "S rare B .5", "A again A .3", "A b B .3", "A c E .4", "B d A .5", "B e E .5"
)


def true_reliability(model, chances):
    """Solve the chain densely. `chances` is each arc's chance to fail in a use not yet failed."""
    index = {state: number for number, state in enumerate(model.states)}
    passing = np.zeros((len(index), len(index)))
    for arc, taken, fails in zip(model.arcs, model.probabilities(), chances, strict=True):
        passing[index[arc.source], index[arc.target]] += taken * (1 - fails)
    return np.linalg.inv(np.eye(len(index)) - passing)[0, index["E"]]


def walk(rng, model, uses, chances, burst=None):
    """Each use takes an hour. A failure is fatal, or later steps fail with the chance `burst`."""
    tally, fails = Tally(real_ms=uses * 3_600_000), dict(zip(model.arcs, chances, strict=True))
    choices = {}
    for arc, taken in zip(model.arcs, model.probabilities(), strict=True):
        choices.setdefault(arc.source, []).extend([arc] * round(10 * taken))
    for _ in range(uses):
        state, worst = model.start, None
        while state in choices:
            step = arc = choices[state][int(10 * rng.random())]
            state, after = arc.target, worst
            if rng.random() < (fails[arc] if after is None else burst):
                state, worst = None if burst is None else state, CRITICAL
                step = FailedStep(Site(*arc), worst, state)
                tally.failed_steps[step] += 1
                tally.failures[FailureGroup(step.site, "wrong", worst)] += 1
            else:
                tally.passed_steps[arc] += 1
            if after is not None:
                tally.later_steps[LaterStep(step, after)] += 1
        tally.uses[UseOutcome(Ending.WHOLE if state else Ending.FATAL, worst)] += 1
        if worst is not None:
            tally.incidents[worst] += 1
    return tally


def errs_at_most(risk, errors):
    """Say whether the share of errors is within three standard errors of the risk, or below it."""
    return np.mean(errors) <= risk + 3 * math.sqrt(risk * (1 - risk) / len(errors))
