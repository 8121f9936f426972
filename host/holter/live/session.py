"""What driving and monitoring share: opening port and recording, live figures, and the ending.

The port is opened before the recording, so a run that never begins leaves no file. An earlier
recording is replaced only once the new run has begun. However a run ends, what it found is
committed, and a run that did not come to its own end says so in its first warning.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path

from holter.assess.assessment import Assessment
from holter.assess.figures import assess
from holter.core.errors import BenchError, HolterError, InputError
from holter.core.target import Target
from holter.core.writable import check_writable
from holter.evidence import entries
from holter.evidence.evidence import Evidence
from holter.live.recorder import Recorder
from holter.ports.port import Port
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import (
    Header,
    RecordingReader,
    RecordingWriter,
    is_recording,
    remove_recording,
)
from holter.recording.judging import file_of, model_of, oracle_of, recorded_model, source_for
from holter.recording.replacement import ReplacingWriter
from holter.recording.resuming import resumed_builder
from holter.recording.side_files import refuse_second_writer
from holter.sources.text.rules import SlowRuleError

STOPPED = "by Ctrl-C, a signal or a request to stop"
_UPDATE_S = 0.25
_EARLY_S = 0.02  # an update may come this much early, at a moment when it holds nothing up
_PROMPT_S = 0.02
_WORK_PER_UPDATE = 10  # the run gets at least this many times the time that an update takes


class StoppedError(Exception):
    """The user asked for the run to end."""


@dataclass
class Observer:
    """Is given the figures several times a second. Setting `stop` ends the run in good order."""

    update: Callable[[Assessment], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)
    boards: str = field(default="", init=False)  # with several ports, a line on how they do


@dataclass(frozen=True)
class Destination:
    """Where a run is recorded, and what is done with a recording that is there."""

    path: Path
    resume: bool = False
    overwrite: bool = False
    make_room: Callable[[], None] | None = None  # removes the rest of the run that is overwritten

    def check(self) -> None:
        if self.resume and self.overwrite:
            raise InputError("--resume and --overwrite cannot both be given")
        try:
            exists, is_folder = self.path.exists(), self.path.is_dir()
        except OSError as error:
            raise InputError(error.strerror or str(error), self.path) from error
        if is_folder or not self.path.parent.is_dir():
            raise InputError("is a folder, or lies in one that does not exist", self.path)
        refuse_second_writer(self.path)
        if exists and self.overwrite:  # else it would show only once the run had begun
            check_writable(self.path)
        if self.resume and not exists:
            raise InputError("there is no such recording to resume", self.path)
        if exists and not (self.resume or self.overwrite):
            raise InputError(
                "exists: choose another name, or pass --resume or --overwrite", self.path
            )
        if exists and not (self.path.is_file() and is_recording(self.path)):
            raise InputError("exists, and is not a recording: choose another name", self.path)

    def recorded_header(self) -> Header | None:
        self.check()
        return RecordingReader(self.path).header if self.resume else None


class Session:
    """Carries out the work on one board, and keeps the observer up to date."""

    def __init__(self, recorder: Recorder, observer: Observer, target: Target) -> None:
        self.recorder = recorder
        self._observer = observer
        self.target = target
        self._next_update_s = self._prompt_s = 0.0
        self._shown_events = 0
        recorder.between_reads = self._between_reads
        recorder.while_line_is_busy = lambda: self._update(early_s=_EARLY_S)

    def carry_out(self, work: Callable[[], None]) -> Assessment:
        """Do the work until it ends or is stopped, and return the final figures."""
        try:
            work()
        except StoppedError:
            return cut_short(self._finish(), STOPPED)
        except BenchError as error:
            error.assessment = cut_short(self._finish(), f"by a bench error: {error}")
            raise
        except BaseException:  # such as Ctrl-C in a script: what was found must still be kept
            with contextlib.suppress(BenchError):
                self.recorder.commit()
            raise
        finally:
            self.recorder.between_reads = self.recorder.while_line_is_busy = lambda: None
        return self._finish()

    def _finish(self) -> Assessment:
        try:
            return assess(close_recording(self.recorder), self.target)
        except BenchError as error:  # the disk is full, but the figures can still be shown
            evidence = evidence_so_far(self.recorder)
            problem = f"The run was cut short, and its recording lacks the end: {error}"
            problems, warnings = [*evidence.problems, problem], [*evidence.warnings, problem]
            evidence = replace(evidence, problems=problems, warnings=warnings)
            error.assessment = assess(evidence, self.target)
            raise

    def _between_reads(self) -> None:
        if self._observer.stop.is_set():
            raise StoppedError
        self._update()

    def _update(self, early_s: float = 0) -> None:
        if not self._observer.update:
            return
        recorder, began_s = self.recorder, time.monotonic()
        events = recorder.source.health.events
        # A monitor with time on its hands shows news at once. Anything else puts its work first.
        prompt = events != self._shown_events and not (recorder.header.driven or recorder.backlog)
        if began_s >= (self._prompt_s if prompt else self._next_update_s - early_s):
            self._observer.update(assess(evidence_so_far(recorder), self.target, quick=True))
            took_s = time.monotonic() - began_s
            self._shown_events = events
            self._prompt_s = began_s + took_s + max(_PROMPT_S, took_s / 2)
            self._next_update_s = began_s + max(_UPDATE_S, _WORK_PER_UPDATE * took_s)


def cut_short(assessment: Assessment, cause: str) -> Assessment:
    """Say, before any other warning, that the run did not come to its own end."""
    return replace(assessment, warnings=(f"The run was cut short {cause}.", *assessment.warnings))


def evidence_so_far(recorder: Recorder) -> Evidence:
    return _with_source(recorder, recorder.builder.tracker.evidence())


def close_recording(recorder: Recorder) -> Evidence:
    recorder.note(entries.Closed())
    recorder.commit()
    recorder.write(recorder.source.reply(recorder.port.now_s()))
    recorder.commit()  # that write may have met a disconnect
    return _with_source(recorder, recorder.builder.finish())


def _with_source(recorder: Recorder, evidence: Evidence) -> Evidence:
    evidence.sources = [file_of(recorder.writer.path, recorder.header, recorder.writer.digest)]
    return evidence


@contextlib.contextmanager
def open_recorder(port: Port, destination: Destination, header: Header) -> Iterator[Recorder]:
    """Open the port, then the recording: a run that never begins costs no file."""
    destination.check()
    resumed = _resumed(destination.path, header) if destination.resume else None
    given = replace(header.settings, tool_version=version("holter"))
    oracle = oracle_of(given)  # a resumed run may have another than it began with
    header = destination.recorded_header() or replace(header, settings=given)
    port.open()
    with contextlib.closing(port):
        writer, builder = resumed() if resumed else _created(destination, header)
        try:
            with contextlib.closing(writer):
                recorder = Recorder(port, writer, header, builder, given)
                recorder.note(entries.Opened(version("holter"), port.name, oracle))
                if resumed and port.is_program:  # opening the port has made a new boot
                    recorder.note(entries.Resetting("a new start"))
                recorder.begin_connection()
                yield recorder
        except HolterError as error:
            if _is_held_back(writer):
                if isinstance(error, BenchError):
                    error.assessment = None
                raise
            tally = builder.tracker.evidence().total()
            refused = isinstance(error, InputError) and not (tally.uses or tally.failures)
            refused &= not isinstance(error, SlowRuleError)  # other rules can read its text
            if not resumed and (refused or not builder.source.frames):
                remove_recording(destination.path)  # it holds nothing, and would block a retry
                if isinstance(error, BenchError):
                    error.assessment = None
            raise
        if _is_held_back(writer):
            raise never_begun(destination.path)


def never_begun(path: Path) -> BenchError:
    return BenchError(f"the run ended before it had begun, so {path} is as it was")


def _is_held_back(writer: RecordingWriter | ReplacingWriter) -> bool:
    return isinstance(writer, ReplacingWriter) and not writer.has_begun


def _created(
    destination: Destination, header: Header
) -> tuple[RecordingWriter | ReplacingWriter, EvidenceBuilder]:
    path = destination.path
    model = model_of(header, path)
    source, wired = source_for(header), bool(header.settings.wiring)
    builder = EvidenceBuilder(model, header.profile, header.driven, str(path), source, wired)
    builder.follow_settings(header.settings)

    def holds_evidence() -> bool:
        if not builder.source.frames:
            return False
        # A monitor writes from the first frame: a journal is erased once it is acknowledged.
        if not header.driven:
            return True
        return any(each.use is not None for each in builder.tracker.evidence().failures)

    if destination.overwrite and (destination.make_room or path.exists()):
        return ReplacingWriter(path, header, holds_evidence, destination.make_room), builder
    return RecordingWriter.create(path, header, destination.overwrite), builder


def require_same_run(reader: RecordingReader, header: Header) -> None:
    path, recorded = reader.path, reader.header
    if recorded.driven != header.driven:
        command = "run" if recorded.driven else "monitor"
        raise InputError(f"it can be resumed only by `holter {command}`", path)
    model = recorded_model(reader)
    if model != model_of(header, path) or recorded.profile != header.profile:
        raise InputError("it was begun with another model or profile", path)
    before, now = recorded.settings, header.settings
    if (before.wiring_hash, before.no_agent) != (now.wiring_hash, now.no_agent):
        raise InputError("it was begun with another wiring, or with none, or with an agent", path)
    if len({rules and rules.digest for rules in (before.parsed_rules(), now.parsed_rules())}) > 1:
        raise InputError("it was begun with other rules, or with none", path)


def _resumed(path: Path, header: Header) -> Callable[[], tuple[RecordingWriter, EvidenceBuilder]]:
    reader = RecordingReader(path)
    require_same_run(reader, header)
    begun = reader.header.settings
    if begun.plan and oracle_of(begun) != oracle_of(header.settings):
        raise InputError("it was begun with another oracle, and a plan cannot be changed", path)
    builder = resumed_builder(reader, recorded_model(reader), reader.header.profile)
    return lambda: (RecordingWriter(path, reader.blocks, reader.digest), builder)
