"""How often `--allow-failures` certifies firmware that is exactly at the target.

The peer is the binomial law. The last row is of whole runs on two virtual boards.
"""

import io
import tempfile
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
from scipy import stats

import holter
import holter_hil
from benchmarks.measuring import outcome
from door import MODEL, door_board
from fixed_plan.simulation import simulated_run
from holter.assess.plan_progress import plan_uses
from holter.core.fixed_plan import FixedPlan
from holter.core.target import Target

SIMULATED_RUNS, WHOLE_RUNS = 10_000, 200
CASES = (
    ("one board", 0, 1, 0),
    ("one board", 1, 1, 0),
    ("one board, resumed", 1, 1, 3),
    ("four boards of unequal speed, resumed", 1, 4, 1),
)


def row(work, target, allowed, runs):
    """Each run is whether it was certified, and how many of the plan's uses failed."""
    undeserved = sum(certified and failures > allowed for certified, failures in runs)
    size = plan_uses(FixedPlan(target, allowed))
    law = stats.binom.cdf(allowed, size, 1 - target.reliability)
    found = stats.binomtest(sum(certified for certified, _ in runs), len(runs))
    low, high = found.proportion_ci(0.99)
    return (
        f"False certificates at {target.reliability}, {allowed} of {size:,} may fail: {work}",
        f"{found.statistic:.2%} of {found.n:,} runs (99% interval {low:.2%} to {high:.2%});"
        f" the binomial law {law:.2%}; {undeserved} with more failures than allowed",
        outcome("At most 5%, within chance", low <= 1 - target.confidence and not undeserved),
    )


def whole_run(ports, target, allowed, seed):
    """Stop and resume twice. The covering use never fails, so the law is exact."""
    randoms = {port: np.random.default_rng([seed, number]) for number, port in enumerate(ports)}
    is_covering = [True]

    def oracle(reply):
        if reply.step > 1 or (is_covering and is_covering.pop()):
            return None
        fails = randoms[holter_hil.current_port()].random() > target.reliability
        return holter_hil.Finding("flaky", "", holter.Severity.CRITICAL) if fails else None

    options = {"profile": "direct", "rest_s": 0, "bench": lambda _: holter_hil.Bench(oracle)}
    terms = {"reliability": target.reliability, "allow_failures": allowed, "seed": seed}
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        holter_hil.run(MODEL, ports, folder, uses=1, **terms, **options)
        for uses in (8, 100):
            live = holter_hil.run(MODEL, ports, folder, uses=uses, resume=True, **options)
        later = [holter.analyze(path) for path in (folder, *Path(folder).iterdir())]
    return any(each.verdict.result == "certified" for each in (live, *later)), live.uses.failed


def measure():
    target, random = Target(0.999), np.random.default_rng(1)
    for work, allowed, boards, stops in CASES:
        runs = (
            simulated_run(target, allowed, boards, stops, random) for _ in range(SIMULATED_RUNS)
        )
        yield row(work, target, allowed, list(runs))
    target = Target(0.7)
    with door_board() as one, door_board() as two:
        runs = [whole_run([one.port, two.port], target, 1, n) for n in range(WHOLE_RUNS)]
    yield row("whole runs on two virtual boards, resumed twice", target, 1, runs)
