"""Finding out the values of a model's variables again, when the state has been lost.

A device reports its states as they are written, without values. After a gap, a report leaves open
every unfolded state of that name, and each later transition rules some of them out. Until one is
left no step passes, and a step fails only if it is wrong whatever the values are.
"""

from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge


def narrow_down(judge: StepJudge, stimulus: str, reported: str) -> str | None:
    """Follow a transition from a state that is not known. Return the new state, if it is known."""
    model, before = judge.model, judge.possible_states
    arcs = [
        arc
        for state in before
        for arc in model.outcomes[state].get(stimulus, ())
        if model.shown(arc.target) == reported
    ]
    if before and not arcs:
        source = model.shown(before[0])
        message = f"went from {source} to {reported} on {stimulus}, which no values allow here"
        due = (arc for state in before for arc in model.outcomes[state].get(stimulus, ()))
        cause = Cause("wrong state", message)
        worst = max((model.details_of(arc).severity for arc in due), default=cause.severity)
        judge.causes.append(cause._replace(severity=worst))
    elif arcs and judge.sees_responses:
        judge.check_responses_of_any(arcs, complete=True)
    after = tuple(dict.fromkeys(arc.target for arc in arcs)) or model.unfolded(reported)
    judge.possible_states = after if len(after) > 1 else ()
    return after[0] if len(after) == 1 else None
