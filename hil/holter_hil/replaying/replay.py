"""What the command `replay` does, as a function."""

import math
import os
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from holter.core.errors import BenchError, InputError
from holter.core.target import Target
from holter.evidence.evidence import Origin
from holter.live.recorder import Recorder
from holter.live.session import Destination, Observer, Session, open_recorder
from holter.model.arguments import FilePath
from holter.model.read import read_model
from holter.model.usage import UsageModel
from holter.ports.port import DEFAULT_BAUD
from holter.recording.file import Header, RecordingReader, is_recording
from holter.recording.judging import recorded_model
from holter.recording.settings import Settings
from holter_hil.bench import Bench
from holter_hil.bench_settings import bench_settings
from holter_hil.driving.harness import Harness
from holter_hil.generating.campaign import Campaign
from holter_hil.generating.generators import Choice, RandomUses
from holter_hil.generating.routes import Routes
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle
from holter_hil.replaying import shrink as shrinking
from holter_hil.replaying.shrink import DEFAULT_TRIES, Plan, Shrunk
from holter_hil.replaying.trace import Trace, Tracer, first_failed_use, recorded_use
from holter_hil.targets.fixture.opening import chosen_probe
from holter_hil.virtual.board import firmware_of, started_with_probe
from holter_hil.virtual.stepped_port import port_for
from holter_hil.wiring.settings import wired_like

Result = Literal["same_failure", "other_failure", "passed", "diverged", "incomplete"]
_ATTEMPTS_TO_SHRINK = 5  # at making it fail again


@dataclass
class Replay:
    """A recorded use beside what happened when it was run again."""

    recorded: Trace
    replayed: Trace  # the last attempt
    attempts: int = 1
    shrunk: Shrunk | None = None  # None unless asked for, and it failed in the same way

    @property
    def result(self) -> Result:
        if self.recorded.first_steps.keys() & self.replayed.first_steps.keys():
            return "same_failure"
        if self.replayed.failures:
            return "other_failure"
        if not self.replayed.outcome.passed:
            return "incomplete"
        return "passed" if self._went_far_enough() else "diverged"

    @property
    def steps_followed(self) -> int:
        """How many of the recorded stimuli were applied again, each in its recorded state."""
        pairs = list(zip(self.recorded.steps, self.replayed.steps, strict=False))
        return next((n for n, (old, new) in enumerate(pairs) if old[:2] != new[:2]), len(pairs))

    def _went_far_enough(self) -> bool:
        """Mended firmware leaves the path of a wrong state, and has passed all the same."""
        steps, needed = self.recorded.steps, self.recorded.first_steps.items()
        ends = [(max(n, 1), group.site.target) for group, n in needed]
        return all(
            number <= self.steps_followed
            and target in (None, self.replayed.steps[number - 1].target)
            for number, target in ends or [(len(steps), steps[-1].target)]
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return {
            "version": 1,
            "result": self.result,
            "attempts": self.attempts,
            "steps_followed": self.steps_followed,
            "recorded": self.recorded.to_dict(),
            "replayed": self.replayed.to_dict(),
            "shrunk": self.shrunk and self.shrunk.to_dict(),
        }


def replay(
    recording: FilePath,
    use: int | None = None,
    port: str | None = None,
    *,
    shrink: bool = False,
    tries: int = DEFAULT_TRIES,
    bench: Bench | None = None,
    fixture: str | None = None,
    clock: str | None = None,
    out: FilePath | None = None,
    baud: int = DEFAULT_BAUD,
    observer: Observer | None = None,
    progress: Callable[[Shrunk], None] = lambda _: None,
) -> Replay:
    """Run one use of a recording again. With no `bench`, the time-out is the recorded one.

    With no `use`, it is the first that failed. With no `clock`, a virtual board has the recorded
    one. `port` must be given.
    """
    if port is None:
        raise InputError("a replay needs the device's port, such as port='virtual:main.py'")
    reader = driven_recording(Path(recording))
    model, profile = recorded_model(reader), reader.header.profile
    bench = _full_bench(bench or Bench(timeout_s=recorded_timeout_s(reader)), reader, model)
    if out is not None and os.path.lexists(out):
        raise InputError("exists: choose another name", out)
    recorded = recorded_use(reader, model, first_failed_use(reader, model) if use is None else use)
    settings = bench_settings(
        bench, port, wired_like(Settings(baud=baud), reader.header.settings), fixture
    )
    if clock is None:
        clock = reader.header.settings.clock if firmware_of(port) and not fixture else "real"
    settings = replace(settings, clock=clock)
    header = Header(reader.header.model_toml, profile, True, settings)
    found: Replay | None = None

    def work() -> None:
        nonlocal found
        harness = Harness(recorder, bench, probe)
        play = _Player(recorder, harness, Campaign(model, profile, 0, False, False)).play
        found = Replay(recorded, play(recorded.steps))
        if not (shrink and recorded.failures):
            return
        while found.result != "same_failure" and found.attempts < _ATTEMPTS_TO_SHRINK:
            found = Replay(recorded, play(recorded.steps), found.attempts + 1)
        if again := [g for g in recorded.first_steps if g in found.replayed.first_steps]:
            found.shrunk = Shrunk(found.replayed, max(again, key=lambda group: group.severity))
            routes, drawn = Routes(model, profile), RandomUses(model, profile, 0)
            shrinking.shrink(found.shrunk, play, routes, drawn, tries, progress)

    with (
        tempfile.TemporaryDirectory(prefix="holter-") as folder,
        started_with_probe(port, clock) as (name, built_in),
        chosen_probe(fixture, name, built_in, settings, bench) as probe,
    ):
        destination = Destination(Path(out or Path(folder, "replay.holter")))
        with open_recorder(port_for(name, baud, built_in), destination, header) as recorder:
            Session(recorder, observer or Observer(), Target()).carry_out(work)
    if found is None:
        raise BenchError("the replay was stopped before the use had ended")
    return found


def driven_recording(path: Path) -> RecordingReader:
    if not is_recording(path):
        raise InputError("is not a recording, and only a recording can be replayed", path)
    reader = RecordingReader(path)
    if not reader.header.driven:
        raise InputError("it was only monitored, so it holds no stimuli to replay", path)
    return reader


def recorded_timeout_s(reader: RecordingReader) -> float:
    timeout_s = reader.header.settings.timeout_s
    return timeout_s if timeout_s and 0 < timeout_s < math.inf else Bench.timeout_s


def is_pacemaker(model: UsageModel) -> bool:
    pacemaker = read_model(MODEL_PATH)
    return (model.name, set(model.arcs)) == (pacemaker.name, set(pacemaker.arcs))


def _full_bench(bench: Bench, reader: RecordingReader, model: UsageModel) -> Bench:
    """Refuse to replay with less than the use was run with: it might pass for that reason."""
    settings = reader.header.settings
    hooks, ours = settings.hooks, PacemakerOracle.__name__
    by_ours = "oracle" in hooks and settings.oracle in (None, ours)
    if by_ours and not bench.oracle and is_pacemaker(model):
        bench = replace(bench, oracle=PacemakerOracle())
    for hook in ("oracle", "apply"):
        if hook in hooks and hook not in bench.hooks:
            cause = f"it was run with an {hook}, and cannot be replayed without: --bench FILE.py"
            raise InputError(cause, reader.path)
    return bench


class _Player:
    def __init__(self, recorder: Recorder, harness: Harness, campaign: Campaign) -> None:
        self._harness = harness
        self._judge = recorder.builder.walk.judge
        self._campaign = campaign
        self._harness.attach()

    def play(self, plan: Plan) -> Trace:
        """Follow the plan for as long as the device does, then end the use by the shortest way."""
        while True:
            trace = self._attempt(plan)
            if self._harness.next_use > trace.use:  # else the bench spoiled it
                return trace

    def _attempt(self, plan: Plan) -> Trace:
        tracer = Tracer(self._judge, self._harness.next_use)
        ahead, leave = list(reversed(plan)), self._campaign.aimed(0, [])

        def choose(state: str) -> Choice | None:
            if ahead and ahead[-1].source != state:
                ahead.clear()
            choice = ahead.pop().choice if ahead else leave(state)
            if choice:
                tracer.step(choice)
            return choice

        self._harness.run_use(choose, Origin.CHOSEN)
        return tracer.finish()
