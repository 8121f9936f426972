"""Single-use reliability (Miller et al. 1992; Prowell and Poore 2004).

Each arc's reliability r is Beta(a + passed, b + failed). All is solved from the failure side,
which keeps the digits of a small unreliability.
"""

from dataclasses import dataclass, field

import numpy as np

from holter.estimate.arc_counts import ArcCounts
from holter.model.chain import UsageChain
from holter.model.solve import Vector, solve
from holter.model.usage import ArcDetails, UsageModel


@dataclass(frozen=True)
class SingleUse:
    """The estimated chance that one use, drawn from the profile, fails."""

    unreliability: float
    variance: float  # from use to use: it is not the uncertainty of the mean
    single_event: float  # the reliability of one step
    optimum: float  # the mean, had every step passed
    arc_reliabilities: Vector = field(repr=False, compare=False)
    arc_shares: Vector = field(repr=False, compare=False)  # of the unreliability; they sum to 1
    interval: tuple[float, float] | None = None

    @property
    def mean(self) -> float:
        return 1 - self.unreliability


def states_a_prior(model: UsageModel) -> bool:
    """Say whether the model has a prior of its own. The default invents a failure on each arc."""
    return any(details.prior != ArcDetails().prior for details in model.details.values())


def posteriors(chain: UsageChain, counts: ArcCounts) -> tuple[Vector, Vector]:
    """Return the two parameters of each arc's Beta distribution."""
    priors = np.ones((2, len(chain.model.arcs)))
    for arc, details in chain.model.details.items():
        priors[:, chain.model.arc_index[arc]] = details.prior
    return priors[0] + counts.passed, priors[1] + counts.failed


def single_use(chain: UsageChain, counts: ArcCounts) -> SingleUse:
    """Return F = (I − S₁)⁻¹f₁ at the start, its variance, and the figures that go with it."""
    a, b = posteriors(chain, counts)
    failing = b / (a + b)
    from_state = _unreliability_by_state(chain, failing)
    unreliability = optimum = float(from_state[0])
    if counts.failed.any():
        optimum = float(_unreliability_by_state(chain, (b - counts.failed) / (a + b))[0])
    return SingleUse(
        unreliability=unreliability,
        variance=max(0.0, _mean_square(chain, a, b, from_state) - unreliability**2),
        single_event=1 - float(chain.arc_visits @ failing) / chain.use_length_mean,
        optimum=1 - optimum,
        arc_reliabilities=a / (a + b),
        arc_shares=_first_failure_shares(chain, failing),
    )


def single_use_mean(chain: UsageChain, counts: ArcCounts) -> float:
    """Return the mean alone, which takes one solve."""
    a, b = posteriors(chain, counts)
    return 1 - float(_unreliability_by_state(chain, b / (a + b))[0])


def _unreliability_by_state(chain: UsageChain, failing: Vector) -> Vector:
    """Return the chance to fail before the use ends, given each arc's chance to fail."""
    surviving = chain.transient(chain.probabilities * (1 - failing))
    return np.clip(solve(surviving, _mean_by_state(chain, failing)), 0, 1)


def _mean_square(chain: UsageChain, a: Vector, b: Vector, from_state: Vector) -> float:
    """Return E[Y²] at the start, where a use's unreliability Y is (1 − r) + r·Y′."""
    scale = (a + b) * (a + b + 1)
    onward = np.where(chain.finishes, 0, from_state[chain.targets])
    rhs = _mean_by_state(chain, (b * (b + 1) + 2 * a * b * onward) / scale)
    return float(solve(chain.transient(chain.probabilities * a * (a + 1) / scale), rhs)[0])


def _first_failure_shares(chain: UsageChain, failing: Vector) -> Vector:
    start = np.eye(1, chain.state_count)[0]
    visits = solve(chain.transient(chain.probabilities * (1 - failing)), start, transpose=True)
    first_failures = np.maximum(visits, 0)[chain.sources] * chain.probabilities * failing
    return np.asarray(first_failures / first_failures.sum())


def _mean_by_state(chain: UsageChain, per_arc: Vector) -> Vector:
    weighted = chain.probabilities * per_arc
    return np.asarray(np.bincount(chain.sources, weighted, chain.state_count), dtype=np.float64)
