"""One use, step by step: as a recording has it, or as it is played again."""

import contextlib
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from holter.assess.as_written import written_failure
from holter.core.errors import InputError
from holter.evidence import entries
from holter.evidence.evidence import Failure
from holter.evidence.tally import Ending, FailureGroup, UseOutcome
from holter.judge.driven import DrivenWalk
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use
from holter.model.usage import UsageModel
from holter.recording.entry_columns import EntryColumns
from holter.recording.evidence_builder import EvidenceBuilder
from holter.recording.file import RecordingReader
from holter.recording.judging import source_for
from holter.recording.salvage import salvaged_evidence
from holter_hil.generating.generators import Choice


class TracedStep(NamedTuple):
    """One stimulus, and the states before and after it."""

    source: str
    choice: Choice
    target: str | None = None  # where the device went; None if the use broke off here


@dataclass(frozen=True)
class Trace:
    """The steps, failures and outcome of one use."""

    use: int
    build: str
    steps: tuple[TracedStep, ...]
    failures: tuple[tuple[int, Failure], ...]  # each with the number of its step, from 1
    outcome: UseOutcome
    model: UsageModel | None = field(default=None, repr=False, compare=False)

    def as_written(self) -> "Trace":
        """Return the trace with the states' written names, and any values in the messages."""
        if not (model := self.model):
            return self
        steps = tuple(
            step._replace(
                source=model.shown(step.source), target=step.target and model.shown(step.target)
            )
            for step in self.steps
        )
        failures = tuple((number, written_failure(model, each)) for number, each in self.failures)
        return replace(self, steps=steps, failures=failures, model=None)

    @property
    def first_steps(self) -> dict[FailureGroup, int]:
        """For each way in which it failed, the number of the step on which it first did."""
        first: dict[FailureGroup, int] = {}
        for number, failure in self.failures:
            first.setdefault(FailureGroup(failure.site, failure.kind, failure.severity), number)
        return first

    def to_dict(self) -> dict[str, Any]:
        if self.model:
            return self.as_written().to_dict()
        steps = [
            {"from": source, "stimulus": choice.stimulus, "data": list(choice.data), "to": target}
            | {"wait_ms": choice.wait_ms}
            for source, choice, target in self.steps
        ]
        failures = [
            {
                "step": number,
                "site": dict(zip(("from", "stimulus", "to"), failure.site, strict=True)),
                "severity": str(failure.severity),
                **{key: getattr(failure, key) for key in ("kind", "fatal", "message", "console")},
            }
            for number, failure in self.failures
        ]
        return {"use": self.use, "build": self.build, "steps": steps, "failures": failures}


class Tracer:
    """Is told of each stimulus just before it is applied, and reads the rest from the judge."""

    def __init__(self, judge: StepJudge, number: int) -> None:
        self._judge = judge
        self._number = number
        self._use = Use()
        self._steps: list[TracedStep] = []
        self._failures: dict[int, tuple[int, Failure]] = {}

    def step(self, choice: Choice) -> None:
        self._use = self._judge.use or self._use
        self._close_step()
        choice = choice._replace(wait_ms=choice.wait_ms + self._take_held_rest_ms())
        if self._judge.state is not None:
            self._steps.append(TracedStep(self._judge.state, choice))

    def finish(self) -> Trace:
        self._close_step()
        self._take_held_rest_ms()
        steps, failures = tuple(self._steps), tuple(self._failures.values())
        build, model = self._judge.group.build, self._judge.model
        return Trace(self._number, build, steps, failures, self._use.outcome, model)

    def _take_held_rest_ms(self) -> int:
        """A rest in which nothing went wrong is no step, but only a longer wait before the next."""
        failed = any(number == len(self._steps) for number, _ in self._failures.values())
        if not self._steps or self._steps[-1].choice.stimulus or failed:
            return 0
        return self._steps.pop().choice.wait_ms

    def _close_step(self) -> None:
        if self._steps and self._use.ending is not Ending.CUT:
            self._steps[-1] = self._steps[-1]._replace(target=self._judge.state)
        if self._use.worst is not None or not self._steps:
            for failure in self._judge.evidence.failures:
                if failure.use == self._number:
                    self._failures.setdefault(id(failure), (len(self._steps), failure))


def recorded_use(reader: RecordingReader, model: UsageModel, number: int) -> Trace:
    """Return the last attempt at a use."""
    finder = _Finder(model, reader, number)
    with contextlib.suppress(_FoundError):
        salvaged_evidence(reader, finder)
        finder.close_attempt()
    if finder.trace is None:
        held = f"its last is {finder.last_use}" if finder.last_use else "it has none"
        if 0 < number < finder.last_use or reader.problems:
            held = "it is damaged"
        raise InputError(f"use {number} is not in it: {held}", reader.path)
    if not finder.trace.steps:
        raise InputError(f"use {number} ended before its first step", reader.path)
    return finder.trace


def first_failed_use(reader: RecordingReader, model: UsageModel) -> int:
    """Return the number of the first use that has a failure of any severity."""
    finder = _FailureFinder(model, reader)
    try:
        failures = salvaged_evidence(reader, finder).failures
    except _FoundError:
        failures = finder.walk.judge.evidence.failures
    for failure in failures:
        if isinstance(failure.use, int):
            return failure.use
    cause = "its failures all came between uses" if failures else "no use failed in it"
    if reader.problems:
        cause = "it is damaged, and no use failed in the part that can be read"
    raise InputError(f"{cause}: choose a use with --use N", reader.path)


class _FoundError(Exception):
    """The rest of the recording need not be read."""


class _Rereader(EvidenceBuilder):
    def __init__(self, model: UsageModel, reader: RecordingReader) -> None:
        header = reader.header
        source, wired = source_for(header), bool(header.settings.wiring)
        super().__init__(model, header.profile, True, str(reader.path), source, wired)

    def take_all(self, columns: EntryColumns) -> None:
        """Take them one by one, since `take` would not see those that are taken as arrays."""
        for host_ms, entry in columns:
            self.take(host_ms, entry)


class _FailureFinder(_Rereader):
    def take(self, host_ms: int, entry: entries.Entry) -> None:
        failures = self.walk.judge.evidence.failures
        if isinstance(entry, entries.UseBegan) and any(each.use is not None for each in failures):
            raise _FoundError
        super().take(host_ms, entry)


class _Finder(_Rereader):
    def __init__(self, model: UsageModel, reader: RecordingReader, number: int) -> None:
        super().__init__(model, reader)
        self.trace: Trace | None = None
        self.last_use = 0
        self._number = number
        self._tracer: Tracer | None = None

    def take(self, host_ms: int, entry: entries.Entry) -> None:
        if isinstance(entry, entries.UseBegan):
            self.close_attempt()
            self.last_use = entry.number
            if entry.number > self._number > 0:
                raise _FoundError
            if entry.number == self._number:
                self._tracer = Tracer(self.walk.judge, entry.number)
        elif isinstance(entry, entries.Waiting) and self._tracer:
            self._tracer.step(Choice(entry.stimulus, tuple(entry.data), *entry[2:]))
        elif isinstance(entry, entries.Stimulated) and self._tracer and not self._in_step():
            self._tracer.step(Choice(entry.stimulus, tuple(entry.data), entry.data_class))
        elif isinstance(entry, entries.Opened):  # the next run may bring another build
            self.close_attempt()
        super().take(host_ms, entry)

    def _in_step(self) -> bool:
        return isinstance(self.walk, DrivenWalk) and self.walk.step is not None

    def close_attempt(self) -> None:
        if self._tracer:
            self.walk.cut(self.walk.judge)
            self.trace, self._tracer = self._tracer.finish(), None
