"""Reads the timelines of uses from a recording, by judging it as `analyze` does."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from holter.core.errors import InputError
from holter.evidence.evidence import Evidence, Failure
from holter.evidence.tally import UseOutcome, written_site
from holter.evidence.timeline import Timeline
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.recording.file import RecordingReader, is_recording
from holter.recording.judging import builder_for, recorded_model
from holter.recording.salvage import salvaged_evidence
from holter.recording.timeline_builder import Selection, TimelineBuilder
from holter.recording.timeline_draft import Draft

MAX_EVENTS_FOR_REPORT = 200_000  # of all its recordings together, so that it stays quick


def timeline_of_use(path: Path, use: int | None, model: UsageModel | None = None) -> Timeline:
    """Return the use with this number, or the first that failed.

    Of a use that was run more than once, it is the attempt that failed, or else the last.
    """
    if not is_recording(path):
        raise InputError("is not a recording, which `run` and `monitor` make with --out", path)
    selection = _OneUse(str(path), use)
    evidence = _read(path, model, selection, count=lambda: None)
    if selection.found:
        return replace(selection.found, notes=(*selection.found.notes, *evidence.problems))
    if not selection.last_use:
        raise InputError("it holds no use", path)
    uses = f"its uses are 1 to {selection.last_use}"
    if use is not None:
        raise InputError(f"it has no use {use}: {uses}", path)
    doubt = ", as far as it can be read" if evidence.problems else ""
    if evidence.failures:
        doubt += ", though the device did between uses"
    raise InputError(f"no use failed{doubt}, so choose one with --use N: {uses}", path)


def timelines_of_failures(
    failures: Sequence[Failure], model: UsageModel, steps: int, marks: int
) -> list[Timeline | None]:
    """Return the part of its use that leads to each failure.

    There is none for a table or a log, for a file that has gone, or past the limit on events.
    """
    found: dict[object, Timeline] = {}
    events_left = MAX_EVENTS_FOR_REPORT

    def count() -> None:
        nonlocal events_left
        events_left -= 1
        if events_left < 0:
            raise _EnoughRead

    for path in dict.fromkeys(failure.path for failure in failures):
        wanted = {_identity(model, failure) for failure in failures if failure.path == path}
        with suppress(InputError, OSError, _EnoughRead):
            if Path(path).is_file() and is_recording(Path(path)):
                selection = _Failures(path, model, wanted, found, steps, marks)
                _read(Path(path), model, selection, count)
    return [found.get(_identity(model, failure)) for failure in failures]


def _read(
    path: Path, model: UsageModel | None, selection: Selection, count: Callable[[], None]
) -> Evidence:
    reader = RecordingReader(path)
    if model is None or reader.header.driven:  # the harness's own model judges its steps
        own = recorded_model(reader)
        model = replace(own, excused=own.excused + model.excused) if model else own
    builder = builder_for(reader, model, DEFAULT_PROFILE)
    TimelineBuilder(builder, selection, count)
    return salvaged_evidence(reader, builder)


def _identity(model: UsageModel, failure: Failure) -> object:
    """What is the same of a failure each time that its recording is judged."""
    site = written_site(model, failure.site)  # an assessment's sites lack the variables' values
    return failure.path, failure.use, failure.time_ms, site, failure.kind


class _EnoughRead(Exception):
    """The rest of the recording is not needed."""


class _OneUse:
    def __init__(self, path: str, use: int | None) -> None:
        self._path, self._use = path, use
        self.found: Timeline | None = None
        self.last_use = 0

    def wants(self, failure: Failure) -> bool:
        return True

    def take(self, use: int, outcome: UseOutcome, draft: Draft) -> None:
        self.last_use = max(self.last_use, use)
        is_wanted = draft.has_failure_to_show if self._use is None else use == self._use
        if is_wanted and not (self.found and self.found.outcome.worst is not None):
            self.found = draft.finished(self._path, use, outcome)


class _Failures:
    def __init__(
        self,
        path: str,
        model: UsageModel,
        wanted: set[object],
        found: dict[object, Timeline],
        steps: int,
        marks: int,
    ) -> None:
        self._path, self._model, self._wanted, self._found = path, model, wanted, found
        self._steps, self._marks = steps, marks

    def wants(self, failure: Failure) -> bool:
        return _identity(self._model, failure) in self._wanted

    def take(self, use: int, outcome: UseOutcome, draft: Draft) -> None:
        if not draft.has_failure_to_show:
            return
        timeline = draft.finished(self._path, use, outcome)
        for failure in (mark.failure for mark in timeline.marks):
            if failure and self.wants(failure):
                identity = _identity(self._model, failure)
                self._wanted.remove(identity)
                self._found[identity] = timeline.around(failure, self._steps, self._marks)
        if not self._wanted:
            raise _EnoughRead
