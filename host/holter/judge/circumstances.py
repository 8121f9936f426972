"""Counts the circumstances of a driven step, from which hints at a failure's cause are drawn."""

from holter.evidence.circumstances import DATA_CLASS, STEP_BEFORE, VALUE, WAIT, Aspect
from holter.evidence.tally import written_site
from holter.judge.driven_step import Step, judge_step
from holter.judge.step_judge import StepJudge


def judge_and_count(step: Step, judge: StepJudge, simulated: bool) -> None:
    """Judge the step. Leave it uncounted if its use had failed: it may fail for that reason."""
    use, state, model = judge.use, judge.state, judge.model
    assert use
    assert state is not None
    had_failed, steps_before = use.worst is not None, use.step_count
    before = str(written_site(model, use.steps[-1])) if use.steps else "the start of the use"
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
