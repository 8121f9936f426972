"""Works a probe as the wiring says, and notes in the recording all that it does and sees."""

from collections.abc import Callable, Sequence

from holter.core.errors import BenchError
from holter.evidence import entries
from holter.judge.wired import WiredWalk
from holter.live.recorder import Recorder
from holter.sources.text.source import TextSource
from holter_hil.probe import Action, Change, PinName, ProgramHungError
from holter_hil.targets.pins.hookup import Hookup, conflict_error

_NOTE_EVERY_US = 1_000_000  # the time alone, while no output moves
# A probe does not stop for text, so a line is timed by the slice of the wait in which it came.
_TEXT_SLICE_US = 2000
_SLICES_PER_WAIT = 100


class Pins:
    """`on_news` is given each change that is not an output's, such as a reset."""

    def __init__(
        self, recorder: Recorder, hookup: Hookup, on_news: Callable[[Change], None]
    ) -> None:
        walk = recorder.builder.walk
        assert isinstance(walk, WiredWalk)
        self.walk = walk
        self.wiring, self.probe = hookup.wiring, hookup.probe
        self.inputs: dict[PinName | None, object] = {}  # as the latest stimulus left them
        self._recorder, self._on_news = recorder, on_news
        self._names = {output.pin: name for name, output in self.wiring.responses.items()}

    def set_up(self) -> None:
        wiring = self.wiring
        self.probe.set_up(wiring.rest, wiring.watched_pins("level"), wiring.watched_pins("duty"))
        basis = wiring.basis(self._recorder.settings.no_agent)
        simulated, build = self.probe.simulated, self._recorder.settings.build
        named = basis.digest, basis.no_agent, basis.levels, basis.duties
        self._recorder.note(entries.Wired(*named, wiring.settle_us, simulated, build))

    def reset_device(self) -> None:
        self.probe.reset_device()
        self.inputs = dict(self.wiring.rest.items())

    def play(self, stimulus: str, data: Sequence[int], done: Callable[[], object]) -> None:
        """Apply a stimulus, and measure until the outputs have had time to settle."""
        actions = self.wiring.actions(stimulus, data)
        began_us, length_us = self.probe.play(actions), self.wiring.stimuli[stimulus].length_us
        self.inputs |= {action.pin: action.value for action in actions if action.pin is not None}
        rows = [_row(action, began_us) for action in actions]
        self._recorder.note(entries.Played(began_us, length_us, rows))
        self.measure_until(began_us + length_us + self.wiring.settle_us, done)

    def measure_until(self, time_us: int, done: Callable[[], object] = lambda: False) -> None:
        began_us, reads_text = self.probe.now_us, bool(self._recorder.settings.rules)
        while not done() and (now_us := self.probe.now_us) < time_us:
            slice_us = max(_TEXT_SLICE_US, (now_us - began_us) // _SLICES_PER_WAIT)
            self.measure(min(time_us, now_us + slice_us) if reads_text else time_us)
        if self.probe.now_us > self.walk.outputs.now_us:
            self._recorder.note(entries.Measured(self.probe.now_us, []))

    def measure_until_readable(self) -> None:
        while (due_us := self.walk.due_us()) is not None:
            self.measure_until(due_us, lambda: self.walk.due_us() != due_us)

    def measure(self, time_us: int) -> None:
        """Let time pass, until then at the latest."""
        changes = self.run_probe(time_us)
        self.read_console()
        self.take(changes)

    def run_probe(self, time_us: int) -> list[Change]:
        try:
            return self.probe.run_until(time_us, stop_at_change=True)
        except ProgramHungError:
            raise
        except BenchError as error:
            self._recorder.note(entries.Trouble(str(error), gap=True))
            raise

    def take(self, changes: Sequence[Change]) -> None:
        note, edges = self._recorder.note, []
        for change in changes:
            if change.pin in self._names and not isinstance(change.value, str):
                edges.append([change.time_us, self._names[change.pin], change.value])
            elif change.kind == "conflict":
                raise conflict_error(self.wiring, change.pin)
            elif change.kind == "late":
                self._recorder.builder.tracker.warn(f"A use was run again: {change.value}.")
                note(entries.Trouble(str(change.value), gap=False))
            elif change.pin is None:
                note(entries.Measured(change.time_us, edges))
                edges = []
                self._on_news(change)
        source = self._recorder.source
        text_waits = isinstance(source, TextSource) and source.answers.held
        if edges or text_waits or self.probe.now_us - self.walk.outputs.now_us >= _NOTE_EVERY_US:
            note(entries.Measured(self.probe.now_us, edges))

    def read_console(self) -> None:
        self._recorder.pump(0)
        while self._recorder.backlog and self._recorder.connected and self.probe.simulated:
            self._recorder.pump(0)


def _row(action: Action, began_us: int) -> list[object]:
    value = action.value.decode() if isinstance(action.value, bytes) else action.value
    return [began_us + action.offset_us, action.kind, action.pin, value]
