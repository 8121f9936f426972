"""Enters a run of whole uses that plainly passed, all at once.

This is the quick way for long evidence. It must leave the evidence just as a `StepJudge` would
that was given the steps one by one, and it is never given a use in which anything went wrong.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.core.arrays import Integers
from holter.evidence.evidence import Evidence, Group
from holter.evidence.tally import ClassStep, Ending, UseOutcome

Times = Integers | NDArray[np.float64]

_PASSED = UseOutcome(Ending.WHOLE)


class PassedUses(NamedTuple):
    """Uses that follow one another, each from the start to an end with every step passed."""

    arcs: Integers  # for each step, the index of its arc in the model
    first_steps: Integers  # for each use, the index of its first step in `arcs`
    credited_ms: Times  # for each use, the operating time since the one before it was entered
    lengths_ms: Times  # for each use, without any wait in its end state
    unconfirmed_ms: Times | None = None  # for each use, the part of its time that nothing confirms
    data_classes: Sequence[str | None] | None = None  # for each step


def enter_passed_uses(evidence: Evidence, group: Group, uses: PassedUses, simulated: bool) -> None:
    """Enter the uses in as few parts as the history allows, which keeps some of the tallies."""
    step_bounds = np.append(uses.first_steps, len(uses.arcs))
    begin, use_count = 0, len(uses.first_steps)
    while begin < use_count:
        end = min(use_count, begin + evidence.history.uses_until_moment)
        steps, tally = slice(step_bounds[begin], step_bounds[end]), evidence.tallies[group]
        data_classes = uses.data_classes and uses.data_classes[steps]
        enter_passed_steps(evidence, group, uses.arcs[steps], data_classes)
        tally.credit(uses.credited_ms[begin:end].sum().item(), simulated)
        if uses.unconfirmed_ms is not None:
            tally.unconfirmed_ms += uses.unconfirmed_ms[begin:end].sum().item()
        count_passed_uses(evidence, group, end - begin)
        begin = end
    enter_lengths(evidence, uses.lengths_ms)


def count_passed_uses(evidence: Evidence, group: Group, count: int) -> None:
    evidence.count_use(group, _PASSED, count)


def enter_lengths(evidence: Evidence, lengths_ms: Times) -> None:
    evidence.spans.finished_uses += len(lengths_ms)
    evidence.spans.finished_uses_ms += lengths_ms.sum().item()


def enter_passed_steps(
    evidence: Evidence,
    group: Group,
    arcs: Integers,
    data_classes: Sequence[str | None] | None = None,
) -> None:
    passed_steps, model_arcs = evidence.tallies[group].passed_steps, evidence.model.arcs
    indices, counts = np.unique(arcs, return_counts=True)
    for index, count in zip(indices.tolist(), counts.tolist(), strict=True):
        passed_steps[model_arcs[index]] += count
    if data_classes:
        _enter_classes(evidence, group, arcs, data_classes)


def _enter_classes(
    evidence: Evidence, group: Group, arcs: Integers, data_classes: Sequence[str | None]
) -> None:
    class_steps = evidence.tallies[group].class_steps
    counts = Counter(zip(arcs.tolist(), data_classes, strict=True))
    for (index, data_class), count in counts.items():
        if data_class:
            source, stimulus, _ = evidence.model.arcs[index]
            class_steps[ClassStep(source, stimulus, data_class)] += count
