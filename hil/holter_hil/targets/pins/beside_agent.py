"""Works a device that has an agent, and a wiring for some of its stimuli and responses."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

from holter.evidence import entries
from holter.judge.driven_step import Step
from holter.live.recorder import Recorder
from holter.tables.names import quoted
from holter_hil.bench import Bench
from holter_hil.generating.generators import Choice
from holter_hil.probe import ProgramHungError
from holter_hil.targets.agent.target import AgentTarget
from holter_hil.targets.pins.hookup import Hookup
from holter_hil.targets.pins.pins import Pins

_AHEAD_US = 1_000_000  # a probe on a real clock catches up with the present, and returns


class WiredAgentTarget:
    """The agent's target does all that the wiring does not, while the probe measures."""

    def __init__(self, recorder: Recorder, bench: Bench, hookup: Hookup) -> None:
        self._recorder, self._bench, self._probe_resets = recorder, bench, hookup.probe_resets
        self._pins = Pins(recorder, hookup, lambda _: None)  # the agent tells of resets itself
        self._walk, self._wiring = self._pins.walk, hookup.wiring
        self._agent = AgentTarget(recorder, replace(bench, apply=self._is_applied))

    @property
    def clock_runs(self) -> bool:
        return self._agent.clock_runs

    def attach(self) -> None:
        self._pins.set_up()
        self._power_cycle()
        with self._measuring():
            self._agent.attach()
        self._check_stimuli()
        self._let_settle()

    def apply(self, choice: Choice, step: Step) -> None:
        pins, is_wired = self._pins, choice.stimulus in self._wiring.stimuli
        with self._finding_hangs(choice.stimulus):
            if is_wired:
                pins.play(choice.stimulus, choice.data, lambda: step.fatal or step.spoiled)
            else:
                pins.measure_until(pins.probe.play([]))  # so that the probe's time is the present
            began_us = pins.probe.now_us
            with self._measuring():
                self._agent.apply(choice, step)
            if not is_wired:
                self._recorder.note(entries.Played(began_us, pins.probe.now_us - began_us, []))
            self._read_outputs()

    def wait(self, until_ms: int, done: Callable[[], object]) -> None:
        with self._finding_hangs("a wait"):
            with self._measuring():
                self._agent.wait(until_ms, done)
            self._pins.measure_until_readable()
            if self._walk.is_disturbed:
                with self._measuring():  # a transition that explains it may be on its way
                    self._agent.wait(self._walk.judge.timer.now_ms, done)
            self._read_outputs()

    def wait_until_ready(self) -> None:
        with self._measuring():
            self._agent.wait_until_ready()

    def reset(self) -> None:
        if self._pins.inputs != self._wiring.rest:
            # To move an input back would be a stimulus, so the device must start afresh.
            with self._measuring():
                self._agent.reset()  # first, since a reset would hide a hang
            self._power_cycle()
        with self._measuring():
            self._agent.reset()
        self._let_settle()

    def _is_applied(self, stimulus: str, data: tuple[int, ...]) -> bool | None:
        if stimulus in self._wiring.stimuli:
            return True
        return self._bench.apply(stimulus, data) if self._bench.apply else False

    def _check_stimuli(self) -> None:
        description, model = self._recorder.builder.tracker.description, self._walk.judge.model
        if description is None or description.takes_stimuli or self._bench.apply:
            return
        for arc in model.arcs:
            if not (arc.stimulus in self._wiring.stimuli or model.details_of(arc).after):
                cause = f"[stimuli] lacks {quoted(arc.stimulus)}, and the agent has no on_stimulus"
                raise self._wiring.error(cause, "stimuli")

    def _power_cycle(self) -> None:
        recorder, source = self._recorder, self._recorder.source
        boots, was_heard = source.boots, bool(source.frames)
        if self._probe_resets:
            recorder.note(entries.Resetting("the probe"))
        self._pins.reset_device()
        if self._probe_resets and was_heard:
            with self._measuring():
                recorder.pump_until(lambda: source.boots != boots, self._bench.boot_timeout_s)

    def _let_settle(self) -> None:
        with self._finding_hangs("the start"):
            self._pins.measure_until(self._pins.probe.now_us + self._wiring.settle_us)
            self._recorder.note(entries.Ready())

    def _read_outputs(self) -> None:
        self._pins.measure_until_readable()
        self._recorder.note(entries.OutputsRead())

    @contextlib.contextmanager
    def _finding_hangs(self, what: str) -> Iterator[None]:
        try:
            yield
        except ProgramHungError:
            with self._measuring():
                self._agent.check_alive(what)

    @contextlib.contextmanager
    def _measuring(self) -> Iterator[None]:
        """Keep the probe going while the agent's target reads the port."""
        recorder, pins = self._recorder, self._pins
        between_reads = recorder.between_reads

        def measure() -> None:
            # A stepped clock has moved in the read, and the agent's target will find any hang.
            with contextlib.suppress(ProgramHungError):
                slice_us = 0 if recorder.port.is_stepped else _AHEAD_US
                pins.take(pins.run_probe(pins.probe.now_us + slice_us))
            between_reads()

        recorder.between_reads = measure
        try:
            yield
        finally:
            recorder.between_reads = between_reads
