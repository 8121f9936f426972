"""Counts the circumstances of a driven step, from which hints at a failure's cause are drawn."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import zip_longest

from holter.evidence.circumstances import DATA_CLASS, STEP_BEFORE, VALUE, WAIT, Aspect
from holter.evidence.entries import Stimulated, Waiting
from holter.evidence.evidence import Evidence
from holter.evidence.tally import written_site
from holter.judge.driven_step import Step, judge_step
from holter.judge.step_judge import StepJudge

_NO_STEP_BEFORE = "the start of the use"


def judge_and_count(step: Step, judge: StepJudge, simulated: bool) -> None:
    """Judge the step. Leave it uncounted if its use had failed: it may fail for that reason."""
    use, state, model = judge.use, judge.state, judge.model
    assert use
    assert state is not None
    had_failed, steps_before = use.worst is not None, use.step_count
    before = str(written_site(model, use.steps[-1])) if use.steps else _NO_STEP_BEFORE
    judge_step(step, judge, simulated)
    if had_failed or not step.stimulus or use.step_count == steps_before:
        return
    counts, failed = judge.evidence.circumstances, use.worst is not None
    where = (model.shown(state), step.stimulus)
    counts.count(Aspect(*where, STEP_BEFORE), before, failed)
    counts.count(Aspect(*where, WAIT), step.wait_ms, failed)
    if not step.applied:  # it failed in the wait, before the device had the data
        return
    if step.data_class:
        counts.count(Aspect(*where, DATA_CLASS), step.data_class, failed)
    for position, value in enumerate(step.data, 1):
        counts.count(Aspect(*where, VALUE, position), value, failed)


def count_passed(
    evidence: Evidence, steps: Sequence[tuple[int, int, Waiting | Stimulated]]
) -> None:
    """Count many steps that passed. Each is the arc before it or -1, its arc and its opening."""
    model, counts = evidence.model, evidence.circumstances
    by_arc = defaultdict(list)
    for step in steps:
        by_arc[step[1]].append(step)
    for index, of_arc in by_arc.items():
        where = (model.shown(model.arcs[index].source), model.arcs[index].stimulus)
        arcs_before, _, openings = zip(*of_arc, strict=True)
        for before, count in Counter(arcs_before).items():
            label = _NO_STEP_BEFORE if before < 0 else str(written_site(model, model.arcs[before]))
            counts.labels[Aspect(*where, STEP_BEFORE), label, False] += count
        waits_ms = [each.wait_ms if type(each) is Waiting else 0 for each in openings]
        counts.count_passed(Aspect(*where, WAIT), waits_ms)
        for label, count in Counter([each.data_class for each in openings]).items():
            if label:
                counts.labels[Aspect(*where, DATA_CLASS), label, False] += count
        for position, values in enumerate(zip_longest(*[each.data for each in openings]), 1):
            given = [value for value in values if value is not None]
            counts.count_passed(Aspect(*where, VALUE, position), given)
