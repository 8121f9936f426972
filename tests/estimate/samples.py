"""Models and evidence made by hand or at random, without the readers of evidence."""

import random
from collections import Counter

from hypothesis import strategies as st

from holter.assess.figures import assess
from holter.core.severity import Severity
from holter.core.target import Target
from holter.evidence.evidence import Evidence, Group
from holter.evidence.tally import Ending, FailedStep, FailureGroup, Site, Tally, UseOutcome
from holter.model.read import read_model
from holter.model.usage import Arc, UsageModel
from support import EXAMPLES

CRITICAL = Severity.CRITICAL


def example(name):
    return read_model(EXAMPLES / f"{name}.csv")


def model_of(*rows, **more):
    """Each row is `source stimulus target probability`."""
    rows = [row.split() for row in rows]
    arcs = tuple(Arc(*row[:3]) for row in rows)
    profiles = {"default": tuple(float(row[3]) for row in rows)}
    return UsageModel("sample", arcs[0].source, arcs, profiles, **more)


LINE = model_of("S a A 1", "A b E 1")


def evidence_of(model, tally, **more):
    evidence = Evidence(model, **more)
    evidence.tallies[Group()] = tally
    return evidence


def assessed(model, tally, quick=True, costly=False, **options):
    return assess(evidence_of(model, tally), Target(**options), quick=quick, costly=costly)


def each_arc_passed(model, times=1):
    return Tally(Counter(dict.fromkeys(model.arcs, times)), uses_known=False)


def line_passed(times):
    """Return so many passing uses of LINE."""
    uses = Counter({UseOutcome(Ending.WHOLE): times})
    return Tally(Counter(dict.fromkeys(LINE.arcs, times)), uses=uses)


def fail_step(tally, site, resumed_at=None, count=1, kind="wrong state", severity=CRITICAL):
    tally.failed_steps[FailedStep(Site(*site), severity, resumed_at)] += count
    tally.failures[FailureGroup(Site(*site), kind, severity)] += count
    tally.incidents[severity] += count


def random_model(seed, size, ends=1):
    """States in a row, with random arcs besides: parallel ones, loops and arcs to the start."""
    rng = random.Random(seed)
    names = [f"s{n}" for n in range(size + ends)]
    rows = []
    for n in range(size):
        targets = [names[(n + 1) % len(names)], *rng.choices(names, k=rng.randint(0, 6))]
        targets += names[size + 1 :] if n == 0 else []
        weights = [rng.uniform(0.2, 1) for _ in targets]
        rows += [
            f"{names[n]} x{k} {target} {weight / sum(weights)!r}"
            for k, (target, weight) in enumerate(zip(targets, weights, strict=True))
        ]
    return model_of(*rows)


def models(ends=(0, 1, 2)):
    return st.builds(random_model, st.integers(0, 10**6), st.integers(1, 7), st.sampled_from(ends))


def simulate(model, uses, seed, fatal=0.0, non_fatal=0.0, cut=0.0):
    """Draw uses. After a non-fatal failure the use goes on in any state."""
    rng, tally = random.Random(seed), Tally()
    chance_of = dict(zip(model.arcs, model.probabilities(), strict=True))
    for _ in range(uses):
        state, worst, ending = model.start, None, None
        while ending is None:
            arcs = [arc for outcomes in model.outcomes[state].values() for arc in outcomes]
            (arc,) = rng.choices(arcs, [chance_of[arc] for arc in arcs])
            if (luck := rng.random()) < fatal + non_fatal:
                state, worst = None if luck < fatal else rng.choice(model.states), CRITICAL
                fail_step(tally, arc, state)
            else:
                state = arc.target
                tally.passed_steps[arc] += 1
            if state is None or state in model.use_ends:
                ending = Ending.WHOLE if state else Ending.FATAL
            elif state != model.start and rng.random() < cut:
                ending = Ending.CUT
        tally.uses[UseOutcome(ending, worst)] += 1
    return tally
