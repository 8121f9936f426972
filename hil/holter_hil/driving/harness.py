"""Runs uses on a device, and has the oracle check each step."""

from holter.errors import BenchError
from holter.evidence.evidence import Evidence, Origin
from holter.following.driven import Step
from holter.live.recorder import Recorder
from holter.recording import entries
from holter.severity import Severity
from holter_hil.bench import Bench, call_hook
from holter_hil.driving.driver import Driver
from holter_hil.generating.generators import Choice, Walker
from holter_hil.oracle import Finding, Oracle, Reply, Response

MAX_STEPS_PER_USE = 10_000_000
_MAX_SPOILED_IN_A_ROW = 10


class Harness:
    def __init__(self, recorder: Recorder, bench: Bench) -> None:
        self._recorder = recorder
        self._oracle = bench.oracle
        self._driver = Driver(recorder, bench)
        self._ledger = self._driver.walk.ledger
        self._spoiled_in_a_row = 0

    @property
    def next_use(self) -> int:
        """The number of the use to run next. One that the bench spoiled keeps its number."""
        return self._driver.walk.settled_uses + 1

    @property
    def evidence(self) -> Evidence:
        """The evidence so far. It is whole between uses, and changes as they run."""
        return self._ledger.evidence

    def attach(self) -> None:
        self._driver.attach()

    def run_use(self, walker: Walker, origin: Origin) -> None:
        number, ledger = self.next_use, self._ledger
        self._recorder.note(entries.UseBegan(number, origin))
        for step_number in range(1, MAX_STEPS_PER_USE + 1):
            self._driver.await_ready()  # before the draw: the device may move on meanwhile
            if ledger.use is None or ledger.use.ending or ledger.state is None:
                break
            choice = walker(ledger.state)
            if choice is None:
                break
            self._run_step(choice, ledger.state, number, step_number)
        if ledger.use and ledger.use.worst is not None:
            self._recorder.commit()  # a failure must outlive a crash of the host
        self._driver.go_home()
        self._recorder.note(entries.UseEnded())
        self._spoiled_in_a_row = self._spoiled_in_a_row + 1 if self.next_use == number else 0
        if self._spoiled_in_a_row >= _MAX_SPOILED_IN_A_ROW:
            raise BenchError(f"use {number} came to no end in {_MAX_SPOILED_IN_A_ROW} tries")

    def _run_step(self, choice: Choice, source: str, use: int, step_number: int) -> None:
        step = self._driver.apply(choice)
        if self._oracle and step.transitions and not (step.spoiled or step.fatal):
            reply = self._reply(step, choice, source, use, step_number)
            for finding in _findings(self._oracle, reply):
                self._recorder.note(finding)
        self._recorder.note(entries.StepEnded())

    def _reply(self, step: Step, choice: Choice, source: str, use: int, step_number: int) -> Reply:
        transition = step.transitions[0]
        responses = tuple(
            Response(r.name, r.value, r.time_ms) for r in self._ledger.responses.latest
        )
        return Reply(
            use=use,
            step=step_number,
            source=source,
            stimulus=choice.stimulus,
            data=choice.data,
            target=transition.state,
            responses=responses,
            time_ms=transition.time_ms,
        )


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
