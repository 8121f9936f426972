"""Runs uses on a device, and has the oracle check each step.

A step has up to three parts: the wait, the stimulus, and the time that a response with `within` may
still take. For an arc with `after` the stimulus is to do nothing. The device's clock times all.
A use also rests in each state that has not yet held at rest, which mostly falls to the first uses.
"""

from holter.core.errors import BenchError
from holter.core.severity import Severity
from holter.evidence import entries
from holter.evidence.events import Transition
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.tally import Ending
from holter.judge.driven import DrivenWalk
from holter.judge.driven_step import Step
from holter.live.diagnosis import why_no_timer
from holter.live.recorder import Recorder
from holter_hil.bench import Bench, call_hook
from holter_hil.generating.generators import Choice, Walker
from holter_hil.oracle import Finding, Oracle, Reply, Response
from holter_hil.probe import Probe
from holter_hil.targets.agent.target import AgentTarget
from holter_hil.targets.pins.beside_agent import WiredAgentTarget
from holter_hil.targets.pins.hookup import hookup_for
from holter_hil.targets.pins.no_agent import NoAgentTarget
from holter_hil.targets.target import BenchTarget
from holter_hil.virtual.stepped_port import SteppedPort

MAX_STEPS_PER_USE = 10_000_000
_MAX_SPOILED_IN_A_ROW = 10


class Harness:
    """Runs one use after another on any kind of target."""

    def __init__(self, recorder: Recorder, bench: Bench, probe: Probe | None = None) -> None:
        self._recorder = recorder
        self._oracle, self._timeout_ms = bench.oracle, round(1000 * bench.timeout_s)
        self._rests = False
        walk = recorder.builder.walk
        assert isinstance(walk, DrivenWalk)
        self._walk, self._judge = walk, walk.judge
        if isinstance(recorder.port, SteppedPort):
            # A resumed run must not draw the boot numbers that it has had already.
            seed = f"{recorder.settings.seed} {recorder.source.frames} {self.next_use}"
            recorder.port.prepare(seed, bench.timeout_s)
        self._target = _target_for(recorder, bench, probe)
        self._spoiled_in_a_row = 0

    @property
    def next_use(self) -> int:
        """The number of the use to run next. One that the bench spoiled keeps its number."""
        return self._walk.settled_uses + 1

    @property
    def evidence(self) -> Evidence:
        """The evidence so far. It is whole between uses, and changes as they run."""
        return self._judge.evidence

    def attach(self) -> None:
        self._target.attach()
        rest_ms = self._recorder.settings.rest_ms
        self._rests = bool(rest_ms) and self._target.clock_runs
        if self._rests:
            self._recorder.note(entries.RestsPlanned(rest_ms))

    def run_use(self, walker: Walker, origin: Origin) -> None:
        number, judge = self.next_use, self._judge
        self._recorder.note(entries.UseBegan(number, origin))
        step_number, rested = 0, set()
        while step_number < MAX_STEPS_PER_USE:
            self._target.wait_until_ready()  # before the draw: the device may move on meanwhile
            use, state = judge.use, judge.state
            if use is None or state is None:
                break
            in_end_state = use.ending is Ending.WHOLE and state in judge.model.ends
            if use.ending and not in_end_state:
                break
            if state not in rested and self._rest_is_due(state):
                rested.add(state)
                choice: Choice | None = Choice("", wait_ms=self._recorder.settings.rest_ms)
            else:
                choice = walker(state)
            if choice is None or (in_end_state and choice.stimulus):
                break
            step_number += bool(choice.stimulus)
            self._run_step(choice, state, number, step_number)
        if judge.use and judge.use.worst is not None:
            self._recorder.commit()  # a failure must outlive a crash of the host
        self._target.reset()
        self._recorder.note(entries.UseEnded())
        self._spoiled_in_a_row = self._spoiled_in_a_row + 1 if self.next_use == number else 0
        if self._spoiled_in_a_row >= _MAX_SPOILED_IN_A_ROW:
            raise BenchError(f"use {number} came to no end in {_MAX_SPOILED_IN_A_ROW} tries")

    def _rest_is_due(self, state: str) -> bool:
        return self._rests and self.evidence.rests.is_due(self._judge.model, state)

    def _run_step(self, choice: Choice, source: str, use: int, step_number: int) -> None:
        walk, note = self._walk, self._recorder.note
        if choice.wait_ms:
            self._leave_alone(choice, source)
        if choice.stimulus and not (walk.step and walk.step.is_over):
            note(entries.Stimulated(choice.stimulus, choice.data, choice.data_class))
            self._stimulate(choice, source)
        step, answer = walk.step, self._oracle and walk.answer()
        if self._oracle and step and answer and not (step.spoiled or step.fatal):
            reply = self._reply(answer, choice, source, use, step_number)
            for finding in _findings(self._oracle, reply):
                note(finding)
        note(entries.StepEnded())

    def _leave_alone(self, choice: Choice, source: str) -> None:
        if source in self._judge.model.timed_arcs:
            # If the timer came first last time, the same wait would only lose again.
            choice = choice._replace(wait_ms=choice.wait_ms >> self._spoiled_in_a_row)
        self._recorder.note(entries.Waiting(*choice))
        step = self._walk.step
        assert step
        self._target.wait(step.began_ms + choice.wait_ms, lambda: step.is_over)

    def _stimulate(self, choice: Choice, source: str) -> None:
        walk, step = self._walk, self._walk.step
        assert step
        if step.is_timed:
            self._await_timer(step, source)
        elif not step.is_over:
            self._target.apply(choice, step)
        due_ms = walk.response_due_ms() if self._judge.model.has_times else None
        if due_ms is not None and self._target.clock_runs:
            self._target.wait(due_ms + 1, lambda: walk.response_due_ms() is None)

    def _await_timer(self, step: Step, state: str) -> None:
        """Wait past the timer's range by the time-out, to tell a late timer from a dead one."""
        timer = self._judge.timer
        longest_ms = max(after.high_ms for after in self._judge.model.timed_arcs[state].values())
        while True:  # again only after a planned reset, which begins the device's clock anew
            began_ms = timer.now_ms if timer.entered_ms is None else timer.entered_ms
            until_ms = began_ms + longest_ms + self._timeout_ms
            self._target.wait(until_ms, lambda: step.is_over)
            if step.is_over:
                return
            if timer.now_ms >= until_ms:
                late = timer.still_in(state, timer.now_ms - began_ms)
                message = late.message + why_no_timer(self._recorder, state)
                self._recorder.note(entries.Found(late.kind, message, late.severity, True))
                return
            self._target.wait_until_ready()

    def _reply(
        self, transition: Transition, choice: Choice, source: str, use: int, step_number: int
    ) -> Reply:
        responses = [Response(r.name, r.value, r.time_ms) for r in self._judge.responses.latest]
        return Reply(
            use=use,
            step=step_number,
            source=self._judge.model.shown(source),
            stimulus=transition.stimulus,
            data=choice.data,
            target=transition.state,
            responses=tuple(responses),
            time_ms=transition.time_ms,
        )


def _target_for(recorder: Recorder, bench: Bench, probe: Probe | None) -> BenchTarget:
    """Return the kind of target that the run's settings ask for."""
    if recorder.settings.wiring:
        wired = NoAgentTarget if recorder.settings.no_agent else WiredAgentTarget
        return wired(recorder, bench, hookup_for(recorder, bench, probe))
    return AgentTarget(recorder, bench)


def _findings(oracle: Oracle, reply: Reply) -> list[entries.Found]:
    def ask() -> list[entries.Found]:
        result = oracle(reply)
        if result is None:
            return []
        if isinstance(result, bool | str | bytes | dict):
            raise TypeError(f"it must return a Finding, several, or None, not {result!r}")
        return [
            entries.Found(str(f.kind), str(f.message), Severity(f.severity), bool(f.fatal))
            for f in ([result] if isinstance(result, Finding) else result)
        ]

    return call_hook("oracle", ask)
