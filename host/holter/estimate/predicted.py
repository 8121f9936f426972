"""The reliability that the arcs' records predict under a profile, and its confidence interval.

Only a use's first failure bears on whether it passes, so the steps after it are left out. That
keeps a burst of failures from counting as several failed uses. Each arc is then a run of trials,
and the unreliability is a weighted sum of their failures, for which Fay and Feuer (1997) give the
interval. An arc with no trial may always fail, as far as the interval knows.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from holter.estimate.arc_counts import count_arcs
from holter.evidence.tally import FailedStep, Tally
from holter.model.chain import UsageChain
from holter.model.solve import Vector, solve

_ASSUMED_FAILURES = 0.5  # in all, shared evenly among the arcs


@dataclass(frozen=True)
class Predicted:
    """The chance that the next use under the profile passes."""

    reliability: float
    interval: tuple[float, float]  # two-sided; it always holds the estimate
    arc_shares: Vector = field(repr=False, compare=False)  # of the unreliability; they sum to 1


def predicted(chain: UsageChain, tally: Tally, confidence: float) -> Predicted:
    """Take Beta(1, 1/2A) on each of the A arcs for the estimate, and no prior for the interval."""
    passed, failed = _until_first_failures(chain, tally)
    trials, assumed = passed + failed, _ASSUMED_FAILURES / len(passed)
    failing = (failed + assumed) / (trials + 1 + assumed)
    first_failures = _visits_before_failing(chain, failing) * failing
    estimate = float(first_failures.sum())
    least, most = _unreliability_interval(chain, trials, failed, confidence)
    return Predicted(
        reliability=max(0.0, 1 - estimate),
        interval=(max(0.0, 1 - max(most, estimate)), max(0.0, 1 - min(least, estimate))),
        arc_shares=first_failures / estimate,
    )


def _until_first_failures(chain: UsageChain, tally: Tally) -> tuple[Vector, Vector]:
    """Return each arc's passes and failures, up to and including each use's first failure."""
    passed_steps, failed_steps = tally.passed_steps.copy(), tally.failed_steps.copy()
    for (step, _), count in tally.later_steps.items():
        if isinstance(step, FailedStep):
            failed_steps[step] -= count
        else:
            passed_steps[step] -= count
    first = Tally(passed_steps=+passed_steps, failed_steps=+failed_steps)
    on_steps = count_arcs(chain, first)
    if not tally.failures:
        return on_steps.passed, on_steps.failed
    # A failure on no step may follow another in its use, and then it begins no incident.
    every_failure = count_arcs(chain, replace(tally, passed_steps=Counter())).failed
    on_any_step = count_arcs(chain, Tally(failed_steps=tally.failed_steps)).failed
    strays = np.maximum(every_failure - on_any_step, 0)
    room = max(0, tally.incidents.total() - first.failed_steps.total())
    if strays.sum() > room:
        strays *= room / strays.sum()
    return on_steps.passed, on_steps.failed + strays


def _visits_before_failing(chain: UsageChain, failing: Vector) -> Vector:
    """Return each arc's mean crossings in a use, up to and including its first failure."""
    if not failing.any():
        return chain.arc_visits
    start = np.eye(1, chain.state_count)[0]
    visits = solve(chain.transient(chain.probabilities * (1 - failing)), start, transpose=True)
    return np.asarray(np.maximum(visits, 0)[chain.sources] * chain.probabilities)


def _unreliability_interval(
    chain: UsageChain, trials: Vector, failed: Vector, confidence: float
) -> tuple[float, float]:
    """Weigh each arc's failures by its visits per use over its trials.

    The visits stop at a use's first failure, as the trials do, so the sum is a probability.
    """
    tested = trials > 0
    per_trial = np.divide(1, trials, out=np.zeros_like(trials), where=tested)
    visits = _visits_before_failing(chain, failed * per_trial)
    weights = visits * per_trial
    mean, variance = float(weights @ failed), float(weights**2 @ failed)
    heaviest, tail = float(weights.max()), (1 - confidence) / 2
    most = _gamma_quantile(mean + heaviest, variance + heaviest**2, 1 - tail)
    return _gamma_quantile(mean, variance, tail), most + float(visits[~tested].sum())


def _gamma_quantile(mean: float, variance: float, below: float) -> float:
    if not variance:
        return mean
    return variance / mean * float(special.gammaincinv(mean**2 / variance, below))
