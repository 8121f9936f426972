"""A tally laid onto the model's arcs. Every failure lands somewhere, however little is known."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from holter.evidence.tally import Site, Tally
from holter.model.chain import UsageChain
from holter.model.solve import Vector
from holter.model.usage import Arc, UsageModel


@dataclass(frozen=True, eq=False)
class ArcCounts:
    """Steps per arc, in the order of `model.arcs`. Shared failures make fractions."""

    passed: Vector
    failed: Vector  # sums to the failed steps and the stray failures
    chosen: Vector  # steps, passed or failed, whose stimulus is known
    crossed: Vector  # steps, passed or failed, whose arc is known


def count_arcs(chain: UsageChain, tally: Tally) -> ArcCounts:
    """Count each arc's steps. A failure with no one arc is shared by probability.

    It goes to the outcomes of its stimulus, or else to all arcs of its state, or else to the arcs
    of the start: every use crosses one of those, so it weighs as much as a failed use.
    """
    model = chain.model
    passed = np.fromiter(map(tally.passed_steps.get, model.arcs, repeat(0)), np.float64)
    failed, chosen, crossed = np.zeros_like(passed), passed.copy(), passed.copy()
    failed_steps: Counter[Site] = Counter()
    for step, count in tally.failed_steps.items():
        failed_steps[step.site] += count
    for site, count in (failed_steps + stray_failures(tally)).items():
        matching = _matching_arcs(model, site)
        indices = [model.arc_index[arc] for arc in matching or _arcs_of_state(model, site.source)]
        weights = chain.probabilities[indices]
        shares = weights / weights.sum() if weights.any() else 1 / len(indices)
        failed[indices] += count * shares
        if matching:
            chosen[indices] += failed_steps[site] * shares
        if len(matching) == 1:
            crossed[indices] += failed_steps[site]
    return ArcCounts(passed, failed, chosen, crossed)


def stray_failures(tally: Tally) -> Counter[Site]:
    """Return the failures that belong to no step, as between uses or after lost events."""
    stepped = {step.site for step in tally.failed_steps}
    strays: Counter[Site] = Counter()
    for group, count in tally.failures.items():
        if group.site not in stepped:
            strays[group.site] += count
    # One that shares its site with a failed step hides from the loop, but not from the uses.
    on_steps = tally.failed_steps.total()
    least = tally.failures_between_uses.total() + max(0, tally.failed_uses - on_steps)
    strays[Site()] += max(0, min(least, tally.failures.total() - on_steps) - strays.total())
    return +strays


def _matching_arcs(model: UsageModel, site: Site) -> Sequence[Arc]:
    if site.source is None or site.stimulus is None:
        return ()
    outcomes = model.outcomes.get(site.source, {}).get(site.stimulus, ())
    return [arc for arc in outcomes if arc.target == site.target] or outcomes


def _arcs_of_state(model: UsageModel, state: str | None) -> Sequence[Arc]:
    by_stimulus = model.outcomes.get(state or "") or model.outcomes[model.start]
    return [arc for outcomes in by_stimulus.values() for arc in outcomes]
