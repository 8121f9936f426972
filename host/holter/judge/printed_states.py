"""Turns the states that a device prints into the transitions that an agent would have reported.

- With no stimulus, the transition is the model's only arc between the two states. With no model,
  or where the model has no such arc, it is named after the new state.
- Where several arcs fit, the stimulus that the bench has applied decides. Without that, nothing
  tells which arc was taken, so the use cannot be followed and is no pass.
- A line that only repeats the present state is no transition, unless it answers the bench.
- A line that leaves another state than the device was last in shows that a line is missing.
- With no model, the start is the first state that the text names.
"""

from collections.abc import Callable

from holter.evidence.events import UNDECLARED, Event, Gap, Idled, StatePrinted, Transition
from holter.judge.step_judge import StepJudge
from holter.model.unwritten import open_model


class PrintedStates:
    """Keeps the state that the device last said it was in."""

    def __init__(self, judge: StepJudge, warn: Callable[[str], None], driven: bool) -> None:
        self._judge, self._warn, self._driven = judge, warn, driven
        self.state: str | None = None

    def events(self, printed: StatePrinted, applied: str | None) -> list[Event]:
        """`applied` is the bench's stimulus, if the device has yet to answer it."""
        time_ms, source, stimulus, target = printed
        if self._judge.model.start == UNDECLARED:
            self._take_as_start(source or target)
        before, self.state = self.state, target
        origin = source or before
        fitting = self._stimuli(origin, target)
        if stimulus is None and applied in fitting:
            stimulus = applied
        stays = target == origin and before in (None, target)
        if stimulus is None and stays and not (source and fitting):
            return [Idled(time_ms)]
        found: list[Event] = []
        if source and before not in (None, source) and not self._is_back_at_start(before, source):
            self._warn(f"The device left {source} when it was last in {before}: a line is missing.")
            found.append(Gap(0))
        if stimulus is None and self._driven:  # what the bench did not cause, a timer may have
            timers = (each for each in fitting if self._judge.timer.is_own_move(origin or "", each))
            stimulus = next(timers, applied)
        elif stimulus is None and origin and len(fitting) > 1:
            self._warn(
                f"The text does not tell whether {' or '.join(fitting)} led to {target}, so"
                " such uses are no passes. Give the rule a stimulus."
            )
            found.append(Gap(0))
        return [*found, Transition(time_ms, stimulus or next(iter(fitting), target), target)]

    def _take_as_start(self, state: str) -> None:
        judge = self._judge
        judge.model = judge.evidence.model = open_model(state)
        if judge.state == UNDECLARED:
            judge.state = state
        if self.state == UNDECLARED:
            self.state = state

    def _is_back_at_start(self, before: str | None, source: str) -> bool:
        model = self._judge.model
        return before in model.ends and source == model.shown(model.start)

    def _stimuli(self, source: str | None, target: str) -> list[str]:
        """Return the stimuli on which the model goes from one printed state to the other."""
        model, state = self._judge.model, self._judge.state
        if not model.written:
            return []
        if source is None:
            states = tuple(model.outcomes)
        elif source in model.ends:
            states = (model.start,)
        elif state is not None and model.shown(state) == source:
            states = (state,)
        else:
            states = tuple(model.unfolded(source))
        outcomes = (arcs for each in states for arcs in model.outcomes.get(each, {}).values())
        arcs = (arc for each in outcomes for arc in each if not model.details_of(arc).silent)
        return list(dict.fromkeys(a.stimulus for a in arcs if model.shown(a.target) == target))
