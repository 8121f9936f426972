"""Steps of a driven device whose outputs are measured at its pins.

With an agent, the agent says which arc was taken, and the outputs are checked against that arc.

With no agent, the outputs say it. After a stimulus, the arc is the outcome whose expected outputs
are right. While the device is left alone, a disturbance is the `after` arc whose outputs it makes
right. The state is entered at that edge, or as the stimulus begins if no output had to move.
Outputs that fit no arc are a fatal failure, since nothing then tells where the device is.

With rules that find states in the device's text, those take the agent's part. With rules that find
only responses, these help the outputs to say which arc was taken.

Nothing is judged until the bench notes that it reads the outputs. A step whose outputs it never
read cannot pass.
"""

from holter.evidence import entries, events
from holter.judge.causes import Cause
from holter.judge.driven import DrivenWalk
from holter.judge.driven_step import Step
from holter.judge.outputs import Edge, Outputs, Reading, Window, delay_text
from holter.judge.step_judge import StepJudge
from holter.model.timing import first_timer_ms, keeps_clock
from holter.model.usage import Arc, Expectation

_WRONG = "wrong response"


class WiredWalk(DrivenWalk):
    """Adds what a probe measures to each step."""

    def __init__(self, judge: StepJudge) -> None:
        super().__init__(judge)
        self.outputs = Outputs((), (), 0)
        self._has_agent = True
        self._window: Window | None = None  # of the stimulus, or of the agent's word of a timer
        self._is_read = False  # the step in progress
        self._entered_us = self._alone_since_us = 0
        self._earliest_entry_us: int | None = None  # into the state that an agent has reported

    @property
    def is_disturbed(self) -> bool:
        """Whether an output has moved that no step has accounted for."""
        return self._open_step() is not None and self._disturbance() is not None

    @property
    def awaits_text(self) -> bool:
        """Whether the device has yet to print the state or a response that answers a stimulus."""
        step, judge = self._open_step(), self.judge
        if not (step and judge.state and judge.group.wiring.rules):
            return False
        arcs = judge.model.outcomes[judge.state].get(step.stimulus, ())
        if self._has_agent:
            if not (answer := self.answer()):
                return not step.transitions
            arcs = [judge.arc_of(answer.stimulus, answer.state)]
        expected = (judge.model.details_of(arc).expect for arc in arcs)
        return not any(all(judge.responses.has(e.response) for e in each) for each in expected)

    def due_us(self) -> int | None:
        """Return until when the probe must measure before the outputs can be read."""
        if self._open_step() is None:
            return None
        readings, now_us = self._readings(), self.outputs.now_us
        if any(each.moved and not each.wrong and each.until_us <= now_us for each in readings):
            return None
        times_us = [each.until_us for each in readings]
        if edge := self._disturbance():
            times_us.append(edge.time_us + self.outputs.settle_us)
        return min((time_us for time_us in times_us if time_us > now_us), default=None)

    def take(self, happening: events.Event | entries.Entry) -> None:
        step = self.step
        self._take_of_probe(happening)
        super().take(happening)
        if self.step is not step:
            self._window, self._is_read = None, False
        if self.step and self.step.is_timed and self.step.transitions and not self._window:
            now_us = self.outputs.now_us
            self._window = Window(now_us, now_us + self.outputs.settle_us)

    def _take_of_probe(self, happening: events.Event | entries.Entry) -> None:
        step, outputs = self.step, self.outputs
        match happening:
            case entries.Wired():
                self._wire(happening)
            case entries.Measured(until_us, changes):
                outputs.add([Edge(*change) for change in changes], until_us)
                if step and not (self._is_read or self._window or self._is_stimulated(step)):
                    outputs.drop_harmless_edges()  # a lamp may blink for hours
            case entries.Played(began_us, length_us):
                self._window = Window(began_us, began_us + length_us + outputs.settle_us)
                if step and self.judge.group.wiring.rules:
                    step.handled = events.Handled(began_us // 1000, 0, 0)
                    self.judge.responses.forget_values()  # what came earlier is no answer
            case entries.Restarted(time_us, None):
                self._entered_us = time_us
            case entries.Ready():
                outputs.start_afresh()
                self._alone_since_us, self._earliest_entry_us = outputs.now_us, None
                if not self._has_agent:
                    self.judge.timer.entered_ms = self._entered_us // 1000
            case entries.OutputsRead() if self._open_step() and self.due_us() is None:
                self._read()
            case entries.OutputsRead() if not step:
                self._check_end_of_use()
            case entries.StepEnded() if step and step.applied and self._open_step():
                self.lose_track(gap=False)

    def _wire(self, wired: entries.Wired) -> None:
        judge = self.judge
        basis = judge.group.wiring._replace(digest=wired.digest, no_agent=wired.no_agent)
        basis = basis._replace(levels=tuple(wired.levels), duties=tuple(wired.duties))
        judge.group = judge.group._replace(wiring=basis)
        judge.responses.measured = frozenset(basis.measured)
        named = {e.response for details in judge.model.details.values() for e in details.expect}
        self.outputs = Outputs(named, basis.duties, wired.settle_us)
        self._has_agent = basis.prints_states or not wired.no_agent

    def _open_step(self) -> Step | None:
        """Return the step in progress, if its outputs are still to be judged."""
        step = self.step
        is_done = not step or step.fatal or step.spoiled or self._is_read
        return None if is_done or self.judge.state is None else step

    def _is_stimulated(self, step: Step) -> bool:
        return step.applied and not step.is_timed

    def _disturbance(self) -> Edge | None:
        """Return the first edge that came while the device was left alone, and should not have."""
        assert self.step
        if not self._is_stimulated(self.step):
            return self.outputs.disturbance()
        return self.outputs.disturbance(self._window.began_us) if self._window else None

    def _readings(self) -> list[Reading]:
        """Return a reading for each arc that the device may have taken."""
        step, judge = self.step, self.judge
        assert step
        assert judge.state is not None
        edge, window = self._disturbance(), self._window
        if edge and (step.is_timed or not self._has_agent):
            window = Window(edge.time_us, edge.time_us + self.outputs.settle_us)
        if window is None:
            return []
        if self._has_agent:
            answer = self.answer()
            arcs = [judge.arc_of(answer.stimulus, answer.state)] if answer else []
        elif edge:
            arcs = list(judge.model.timed_arcs.get(judge.state, ()))
        else:
            arcs = list(judge.model.outcomes[judge.state].get(step.stimulus, ()))
        return [self._reading(arc, window) for arc in arcs if arc in judge.model.arc_index]

    def _reading(self, arc: Arc, window: Window) -> Reading:
        model = self.judge.model
        timer_ms = first_timer_ms(model, arc.target)
        timer_us = None if timer_ms is None else 1000 * timer_ms
        if timer_us is not None and keeps_clock(model.details_of(arc)):
            timer_us -= window.began_us - self._entered_us
        return self.outputs.read(arc, self._expected(arc), window, timer_us)

    def _expected(self, arc: Arc) -> list[Expectation]:
        details, measured = self.judge.model.details_of(arc), self.judge.responses.measured
        held = self.outputs.held() if details.silent else []
        expected = {each.response: each for each in (*held, *details.expect)}
        return [each for name, each in expected.items() if name in measured]

    def _read(self) -> None:
        step, edge, now_us = self.step, self._disturbance(), self.outputs.now_us
        assert step
        readings = [each for each in self._readings() if each.until_us <= now_us]
        best = min(readings, key=self._unlikeliness, default=None)
        if self._has_agent:
            self._read_beside_agent(step, edge, best)
        elif edge and best and best.moved and not best.wrong:
            self._take_arc(step, best, edge.time_us)
        elif edge:
            self._blame_disturbance(edge, readings)
        elif best and (best.wrong or best.flaws) and self._timer_came_first():
            self.lose_track(gap=False)  # the bench was late, so the use is run again
        elif best and best.wrong:
            arcs = [each.arc for each in readings]
            severity = max(self.judge.model.details_of(arc).severity for arc in arcs)
            others = "; no other outcome fits either" if arcs[1:] else ""
            hint = self.outputs.likely_cause(self._expected(best.arc), best.until_us)
            self.blame(Cause(_WRONG, "; ".join(best.wrong) + others + hint, severity, fatal=True))
        elif best:
            self._take_arc(step, best, best.right_us)

    def _read_beside_agent(self, step: Step, edge: Edge | None, reading: Reading | None) -> None:
        if reading:
            self._note_earliest_entry(reading.arc)
            if edge and (not step.is_timed or self._is_before_entry(edge)):
                self._blame_disturbance(edge, [])
            self._accept(reading, reading.right_us)
        elif step.transitions:  # it is not the step that was asked for, and is judged as such
            self.outputs.start_afresh()
            self._is_read, self._earliest_entry_us = True, None
        elif edge:
            self._blame_disturbance(edge, [])
            self.outputs.accept(self.outputs.now_us)

    def _note_earliest_entry(self, arc: Arc) -> None:
        """The agent's clock is not the probe's, but the model bounds when it can have moved."""
        details = self.judge.model.details_of(arc)
        if details.after and self._earliest_entry_us is not None:
            self._earliest_entry_us += 1000 * details.after.low_ms
        elif self._window and not (details.after or keeps_clock(details)):
            self._earliest_entry_us = self._window.began_us

    def _is_before_entry(self, edge: Edge) -> bool:
        earliest_us = self._earliest_entry_us
        return earliest_us is not None and edge.time_us + self.outputs.settle_us < earliest_us

    def _take_arc(self, step: Step, reading: Reading, entered_us: int) -> None:
        """Say for the device what an agent would have said."""
        arc, model, time_ms = reading.arc, self.judge.model, entered_us // 1000
        self._accept(reading, entered_us)
        self.judge.confirm_time()
        if model.details_of(arc).silent:
            step.handled = step.handled or events.Handled(time_ms, 0, 0)
        else:
            step.transitions.append(
                events.Transition(time_ms, arc.stimulus, model.shown(arc.target))
            )

    def _accept(self, reading: Reading, entered_us: int) -> None:
        judge, details = self.judge, self.judge.model.details_of(reading.arc)
        for fault in reading.wrong + reading.flaws:
            self.blame(Cause(_WRONG, fault, details.severity))
        self.outputs.accept(reading.until_us, self._expected(reading.arc))
        self._is_read, self._alone_since_us = True, reading.until_us
        if not keeps_clock(details):
            self._entered_us = entered_us
        for name, value in self.outputs.values.items():
            judge.responses.latest.append(events.Responded(judge.timer.now_ms, name, value))

    def _timer_came_first(self) -> bool:
        """Whether the state's timer rightly fired while the stimulus was being applied."""
        edge, judge = self.outputs.disturbance(), self.judge
        if edge is None or judge.state is None:
            return False
        instant = Window(edge.time_us, edge.time_us + self.outputs.settle_us)
        return any(
            self.outputs.read(arc, self._expected(arc), instant, 0).moved
            and not judge.timer.faults(arc, edge.time_us // 1000)
            for arc in judge.model.timed_arcs.get(judge.state, ())
        )

    def _blame_disturbance(self, edge: Edge, timers: list[Reading]) -> None:
        alone = delay_text(max(0, edge.time_us - self._alone_since_us))
        message = f"{edge.name} went to {edge.value:g}, when it had been left alone for {alone}"
        for reading in timers:
            message += "".join(f"; for {reading.arc.stimulus}, {why}" for why in reading.wrong)
        # It breaks what an arc into this state expected, so it is as severe as that arc is.
        model = self.judge.model
        entering = (model.details_of(arc) for arc in model.arcs if arc.target == self.judge.state)
        severities = [
            details.severity
            for details in entering
            if any(each.response == edge.name for each in details.expect)
        ]
        cause = Cause(_WRONG, message, fatal=not self._has_agent)
        self.blame(cause._replace(severity=max(severities, default=cause.severity)))

    def _check_end_of_use(self) -> None:
        """An edge that came after the last step's reading has no next step to be judged in."""
        edge, judge = self.outputs.disturbance(), self.judge
        if edge and self._ended_whole() and judge.state not in judge.model.timed_arcs:
            if not self._has_agent:  # an agent's device may go back to its start by itself
                self._blame_disturbance(edge, [])
            self.outputs.accept(self.outputs.now_us)

    def _unlikeliness(self, reading: Reading) -> tuple[int, int, bool, int, int]:
        expected = self.judge.model.details_of(reading.arc).expect
        unmet = sum(bool(self.judge.responses.unmet(each, complete=True)) for each in expected)
        return len(reading.wrong), unmet, not reading.moved, len(reading.flaws), reading.right_us
