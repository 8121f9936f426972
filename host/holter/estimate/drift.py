"""Where field use departs from the profile, and what the bench's evidence says of that use."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from holter.core.target import Target
from holter.estimate.arc_counts import ArcCounts, count_arcs
from holter.estimate.field_profile import field_profile
from holter.estimate.predicted import predicted
from holter.estimate.profile_fit import SIGNIFICANCE
from holter.estimate.severities import counting_from
from holter.estimate.silent_arcs import seen_profile
from holter.evidence.evidence import Evidence, Origin
from holter.model.chain import UsageChain
from holter.model.solve import Vector
from holter.model.usage import DEFAULT_PROFILE, Arc

FEW_PASSES = 30
UNDER_TESTED = 5  # times the share of the steps in the field that it had on the bench


@dataclass(frozen=True)
class Departure:
    """An arc that was taken more or less often than the profile says."""

    arc: Arc
    expected: float  # share of its state's steps
    seen: float
    steps: float
    state_steps: float
    p_value: float  # times the number of arcs tested


@dataclass(frozen=True)
class Prediction:
    """A predicted reliability, with its two-sided interval."""

    mean: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class WeakArc:
    """An arc that the field relies on, with the little that the bench has shown of it."""

    arc: Arc
    field_steps: float
    bench_passed: float
    bench_failed: float
    unreliability_share: float  # under the field's profile


@dataclass(frozen=True)
class Drift:
    """The predictions are from the bench's steps alone, and None if there are none."""

    field_steps: int
    arcs_tested: int
    departures: tuple[Departure, ...]  # the largest difference first
    under_profile: Prediction | None = None
    under_field: Prediction | None = None
    weak_arcs: tuple[WeakArc, ...] = ()  # the largest share first


def find_drift(evidence: Evidence, target: Target) -> Drift | None:
    """Return None if there is no model, or no step that the harness did not choose."""
    model, observed = evidence.model, evidence.total(Origin.OBSERVED)
    if not model.written or not observed.step_count:
        return None
    chain = UsageChain(model, evidence.profile)
    taken = count_arcs(chain, observed).chosen.round(6)  # shared failures leave crumbs
    drift = Drift(round(taken.sum()), *_departures(chain, taken))
    bench = evidence.total(Origin.DRAWN, Origin.CHOSEN)
    if not bench.step_count:
        return drift
    as_used = UsageChain(replace(model, profiles={DEFAULT_PROFILE: field_profile(chain, taken)}))
    bench = counting_from(target.severity, bench, model)
    under_profile, under_field = (
        predicted(each, bench, target.confidence) for each in (chain, as_used)
    )
    return replace(
        drift,
        under_profile=Prediction(under_profile.reliability, under_profile.interval),
        under_field=Prediction(under_field.reliability, under_field.interval),
        weak_arcs=_weak_arcs(as_used, count_arcs(chain, bench), taken, under_field.arc_shares),
    )


def _departures(chain: UsageChain, taken: Vector) -> tuple[int, tuple[Departure, ...]]:
    """Test each arc by the exact binomial (twice the smaller tail), with Bonferroni's factor."""
    set_aside, expected = seen_profile(chain, taken)
    taken = taken * ~set_aside
    left = chain.per_state(taken)[chain.sources]
    choices = np.bincount(chain.sources, ~set_aside)[chain.sources]
    tested = (left > 0) & (choices > 1) & ~set_aside
    rest = np.maximum(left - taken, 0)
    at_least = np.where(taken > 0, special.betainc(taken, rest + 1, expected), 1)
    at_most = np.where(rest > 0, special.betainc(rest, taken + 1, 1 - expected), 1)
    p_values = 2 * np.minimum(at_least, at_most) * tested.sum()
    found = [
        Departure(
            chain.model.arcs[n],
            *map(float, (expected[n], taken[n] / left[n], taken[n], left[n], p_values[n])),
        )
        for n in np.flatnonzero(tested & (p_values < SIGNIFICANCE))
    ]
    return int(tested.sum()), tuple(sorted(found, key=lambda d: -abs(d.seen - d.expected)))


def _weak_arcs(
    as_used: UsageChain, bench: ArcCounts, taken: Vector, shares: Vector
) -> tuple[WeakArc, ...]:
    under_tested = taken * bench.passed.sum() > UNDER_TESTED * bench.passed * taken.sum()
    weak = (taken > 0) & ((bench.failed > 0) | (bench.passed < FEW_PASSES) | under_tested)
    found = [
        WeakArc(
            as_used.model.arcs[n],
            *map(float, (taken[n], bench.passed[n], bench.failed[n], shares[n])),
        )
        for n in np.flatnonzero(weak)
    ]
    return tuple(sorted(found, key=lambda each: -each.unreliability_share))
