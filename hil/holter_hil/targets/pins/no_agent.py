"""Works firmware that knows nothing of Holter, by its pins and its console alone.

The device is reset as each use begins, so that a failure at boot belongs to that use.
"""

from collections.abc import Callable

from holter.core.errors import BenchError
from holter.core.severity import DEFAULT_SEVERITY
from holter.evidence import entries
from holter.judge.driven_step import Step
from holter.live.recorder import Recorder
from holter.sources.text.source import TextSource
from holter_hil.bench import Bench, call_hook
from holter_hil.generating.generators import Choice
from holter_hil.probe import Change, ProgramHungError
from holter_hil.targets.pins.hookup import Hookup
from holter_hil.targets.pins.pins import Pins

_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x04"
_REACTION_S = 1.5


class NoAgentTarget:
    """Applies every stimulus through the wiring."""

    clock_runs = True

    def __init__(self, recorder: Recorder, bench: Bench, hookup: Hookup) -> None:
        assert isinstance(recorder.source, TextSource)
        self._recorder, self._source, self._bench = recorder, recorder.source, bench
        self._pins = Pins(recorder, hookup, self._take_news)
        self._walk = self._pins.walk
        self._probe_resets = hookup.probe_resets
        self._prints_states = self._walk.judge.group.wiring.prints_states
        self._port_resets = False
        self._needs_reset = True
        self._disconnects = 0

    def attach(self) -> None:
        self._pins.set_up()

    def apply(self, choice: Choice, step: Step) -> None:
        self._watch(lambda: self._pins.play(choice.stimulus, choice.data, self._has_stopped))
        if self._walk.awaits_text:
            self._await_text(step)
        self._read_outputs()

    def wait(self, until_ms: int, done: Callable[[], object]) -> None:
        def is_over() -> object:
            return self._has_stopped() or done() or self._walk.is_disturbed

        self._watch(lambda: self._pins.measure_until(1000 * until_ms, is_over))
        step = self._walk.step
        if self._walk.is_disturbed or (self._prints_states and step and step.transitions):
            self._read_outputs()

    def wait_until_ready(self) -> None:
        if not self._needs_reset:
            return
        self._needs_reset = False
        pins = self._pins
        pins.read_console()
        self._recorder.note(entries.Resetting("between uses"))
        booted_us = self._restart() + pins.wiring.boot_us
        self._await_port()
        self._watch(lambda: pins.measure_until(booted_us, self._has_stopped))
        self._recorder.note(entries.Ready())

    def reset(self) -> None:
        self._pins.read_console()
        self._has_stopped()
        if self._walk.outputs.disturbance():
            self._recorder.note(entries.OutputsRead())
        self._needs_reset = True

    def _await_text(self, step: Step) -> None:
        pins, timeout_s = self._pins, self._bench.timeout_s

        def is_over() -> bool:
            return self._has_stopped() or not self._walk.awaits_text

        self._watch(lambda: pins.measure_until(pins.probe.now_us + int(1e6 * timeout_s), is_over))
        if self._prints_states and not (step.is_over or self._walk.answer()):
            message = f"no line told of a new state within {timeout_s:g} s"
            self._recorder.note(entries.Found("time-out", message, DEFAULT_SEVERITY, fatal=True))

    def _read_outputs(self) -> None:
        self._watch(self._pins.measure_until_readable)
        self._has_stopped()
        self._recorder.note(entries.OutputsRead())

    def _watch(self, measure: Callable[[], None]) -> None:
        try:
            measure()
        except ProgramHungError as error:
            self._pins.read_console()
            self._recorder.note(entries.Found("hang", str(error), DEFAULT_SEVERITY, fatal=True))

    def _has_stopped(self) -> bool:
        """Note what the console has shown, and return whether the use cannot go on."""
        recorder, step, use = self._recorder, self._walk.step, self._walk.judge.use
        if self._source.at_repl and not recorder.builder.tracker.halted:
            recorder.note(entries.Halted())
        if self._source.health.disconnects != self._disconnects:
            self._disconnects = self._source.health.disconnects
            cause = "the console went away, so a reset or a crash may have gone unseen"
            recorder.note(entries.Trouble(cause, gap=True))
        if step:
            return step.fatal or step.spoiled
        return bool(use and use.ending)

    def _take_news(self, change: Change) -> None:
        recorder = self._recorder
        if change.kind == "reset":
            recorder.note(entries.Restarted(change.time_us, str(change.value)))
        elif not recorder.builder.tracker.halted:
            recorder.note(entries.Halted())

    def _restart(self) -> int:
        """Reset the device, and return the time at which it began to boot."""
        recorder, switch = self._recorder, self._bench.reset
        if not self._probe_resets:
            self._await_port()
        self._pins.reset_device()
        if self._probe_resets:
            return self._note_restart()
        if switch:
            call_hook("reset", switch)
        elif recorder.port.is_program:
            recorder.port.pulse_reset()
        elif self._source.may_have_repl and not self._port_resets and self._interrupt():
            return self._soft_reset()
        elif not self._reset_by_port():
            why = "Ctrl-C does not stop it" if self._source.may_have_repl else "it has no REPL"
            raise BenchError(
                f"the device on {recorder.port.label} must be reset between uses, and {why}."
                " Give --bench a file with a function `reset`, or wire its reset line"
            )
        return self._note_restart()

    def _note_restart(self) -> int:
        """The probe's time has stood still while the device was reset by other means."""
        probe = self._pins.probe
        time_us = probe.now_us if self._probe_resets else probe.play([])
        self._recorder.note(entries.Restarted(time_us, None))
        return time_us

    def _soft_reset(self) -> int:
        """Wait for the boot's line, which would be taken for a failure if it came in the use."""
        pins, source, boot_lines = self._pins, self._source, self._source.boot_lines
        self._recorder.write(_SOFT_RESET)
        latest_us = self._note_restart() + int(1e6 * _REACTION_S)
        pins.measure_until(latest_us, lambda: source.boot_lines != boot_lines)
        return pins.probe.now_us

    def _reset_by_port(self) -> bool:
        """DTR and RTS may be wired to nothing, so only a boot's line shows that they worked."""
        source, boot_lines = self._source, self._source.boot_lines
        if not self._recorder.port.pulse_reset():
            return False
        wait_s = _REACTION_S + self._pins.wiring.boot_us / 1e6
        self._port_resets = self._recorder.pump_until(
            lambda: source.boot_lines != boot_lines, wait_s
        )
        return self._port_resets

    def _interrupt(self) -> bool:
        """Bring MicroPython to its prompt, and return whether it came."""
        recorder, frames = self._recorder, self._source.frames
        for _ in range(2):
            recorder.write(_INTERRUPT)
            if recorder.pump_until(
                lambda: self._source.frames != frames and self._source.at_prompt, _REACTION_S
            ):
                return True
        return False

    def _await_port(self) -> None:
        """A board with USB of its own is gone for a while after a reset."""
        recorder, timeout_s = self._recorder, self._bench.reconnect_timeout_s
        if not self._pins.probe.simulated:
            self._pins.read_console()
        if not recorder.pump_until(lambda: recorder.connected, timeout_s):
            raise BenchError(f"{recorder.port.label} went away, and is not back in {timeout_s:g} s")
        self._disconnects = self._source.health.disconnects
