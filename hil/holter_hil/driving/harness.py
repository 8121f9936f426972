"""Runs uses on a device, and has the oracle check each step."""

from holter.core.errors import BenchError
from holter.core.severity import Severity
from holter.evidence import entries
from holter.evidence.evidence import Evidence, Origin
from holter.judge.driven import DrivenWalk, Step
from holter.live.recorder import Recorder
from holter_hil.bench import Bench, call_hook
from holter_hil.generating.generators import Choice, Walker
from holter_hil.oracle import Finding, Oracle, Reply, Response
from holter_hil.targets.agent.target import AgentTarget
from holter_hil.targets.target import BenchTarget

MAX_STEPS_PER_USE = 10_000_000
_MAX_SPOILED_IN_A_ROW = 10


class Harness:
    """Runs one use after another on any kind of target."""

    def __init__(self, recorder: Recorder, bench: Bench) -> None:
        self._recorder = recorder
        self._oracle = bench.oracle
        walk = recorder.builder.walk
        assert isinstance(walk, DrivenWalk)
        self._walk, self._judge = walk, walk.judge
        self._target = _target_for(recorder, bench)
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

    def run_use(self, walker: Walker, origin: Origin) -> None:
        number, judge = self.next_use, self._judge
        self._recorder.note(entries.UseBegan(number, origin))
        for step_number in range(1, MAX_STEPS_PER_USE + 1):
            self._target.wait_until_ready()  # before the draw: the device may move on meanwhile
            if judge.use is None or judge.use.ending or judge.state is None:
                break
            choice = walker(judge.state)
            if choice is None:
                break
            self._run_step(choice, judge.state, number, step_number)
        if judge.use and judge.use.worst is not None:
            self._recorder.commit()  # a failure must outlive a crash of the host
        self._target.reset()
        self._recorder.note(entries.UseEnded())
        self._spoiled_in_a_row = self._spoiled_in_a_row + 1 if self.next_use == number else 0
        if self._spoiled_in_a_row >= _MAX_SPOILED_IN_A_ROW:
            raise BenchError(f"use {number} came to no end in {_MAX_SPOILED_IN_A_ROW} tries")

    def _run_step(self, choice: Choice, source: str, use: int, step_number: int) -> None:
        step = self._target.apply(choice)
        if self._oracle and step.transitions and not (step.spoiled or step.fatal):
            reply = self._reply(step, choice, source, use, step_number)
            for finding in _findings(self._oracle, reply):
                self._recorder.note(finding)
        self._recorder.note(entries.StepEnded())

    def _reply(self, step: Step, choice: Choice, source: str, use: int, step_number: int) -> Reply:
        transition = step.transitions[0]
        responses = tuple(
            Response(r.name, r.value, r.time_ms) for r in self._judge.responses.latest
        )
        return Reply(
            use=use,
            step=step_number,
            source=self._judge.model.shown(source),
            stimulus=choice.stimulus,
            data=choice.data,
            target=transition.state,
            responses=responses,
            time_ms=transition.time_ms,
        )


def _target_for(recorder: Recorder, bench: Bench) -> BenchTarget:
    """Return the kind of target that the run's settings ask for."""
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
