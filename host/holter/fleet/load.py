"""Reads recordings, tables and folders of them into one body of evidence.

Recordings are taken in the order in which they were begun, then tables by name, so nothing depends
on the order of the paths. A file that cannot be read is a problem, unless no other can be read.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from holter.core.errors import InputError
from holter.core.text import counted
from holter.evidence.evidence import Evidence
from holter.fleet.folders import find_files
from holter.fleet.log_lives import lives_in
from holter.fleet.logs import judge_log
from holter.fleet.overlaps import fullest_copies, mark_repeated_draws
from holter.model.unwritten import open_model
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.recording import judging
from holter.recording.copies import Head, distinct_recordings
from holter.recording.file import RecordingReader
from holter.recording.judging import recorded_model
from holter.sources.table.exported import read_exported
from holter.sources.table.parts import LOG_IDENTITY, Part
from holter.sources.table.read import ExportError, read_evidence_table
from holter.sources.table.use_marks import Alphabet, UseMarks, find_copies
from holter.sources.text.rules import Rules, SlowRuleError
from holter.tables.selection import Selection


@dataclass(frozen=True)
class Reading:
    """How the files are to be read."""

    model_path: Path | None = None  # is no evidence, though it may lie among it
    sheet: str | None = None
    judge_all: judging.JudgeAll = judging.judge_all
    progress: Callable[[str], None] = lambda _: None
    counted: Callable[[Part], None] = lambda _: None  # is told of each part that is added
    rules: Rules | None = None  # for logs, and for the text in monitored recordings
    selection: Selection = field(default_factory=Selection)  # of each table's columns and rows


def load_evidence(
    paths: Sequence[Path],
    model: UsageModel | None = None,
    profile: str | None = None,
    reading: Reading | None = None,
) -> Evidence:
    """Read the files. The model and profile default to those of the earliest recording."""
    reading = reading or Reading()
    files = find_files(paths, reading.model_path, reading.rules)
    warnings, errors = files.warnings, files.errors
    opening = _told(files.recordings, "Opening recording", reading)
    heads = distinct_recordings(opening, warnings, errors.append)
    if not (heads or files.tables or files.logs):
        raise errors[0] if errors else InputError("no recording, log or table is there", paths[0])
    if model is None and not (heads or files.logs):
        cause = "a table needs a model: pass --model MODEL"
        if files.tables[0].suffix.lower() in (".log", ".txt", ".gz"):
            cause += ". If it is a log, it has no boot, crash or time that Holter knows"
        needed = InputError(cause, files.tables[0])
        raise errors[0] if errors else needed
    model, profile = _model_and_profile(heads, model, profile, warnings)
    merger = _Merger(Evidence(model, profile), reading, [*model.warnings, *warnings], errors)
    merger.add_files(heads, files.tables, files.logs)
    return merger.finish()


def _told(paths: Sequence[Path], doing: str, reading: Reading) -> Iterator[Path]:
    for number, path in enumerate(paths, 1):
        reading.progress(f"{doing} {number:,} of {len(paths):,}")
        yield path


def _model_and_profile(
    heads: list[Head], model: UsageModel | None, profile: str | None, warnings: list[str]
) -> tuple[UsageModel, str]:
    recorded = DEFAULT_PROFILE
    if heads:
        first = RecordingReader(next((head for head in heads if head.model_toml), heads[0]).path)
        recorded = first.header.profile
        if model is None and len({head.model_toml for head in heads} - {""}) > 1:
            warnings.append(
                f"The recordings hold different models. That of the earliest, {first.path},"
                " is used; --model chooses another."
            )
        model = model or recorded_model(first)
    model = model or open_model()
    if profile is None:
        profile = recorded if recorded in model.profiles else DEFAULT_PROFILE
    model.probabilities(profile)
    return model, profile


class _Merger:
    """Adds files up, so that nothing counts twice."""

    def __init__(
        self, evidence: Evidence, reading: Reading, warnings: list[str], errors: list[InputError]
    ) -> None:
        self._evidence, self._reading = evidence, reading
        self._warnings, self._errors = warnings, errors
        self._problems: list[str] = []
        self._exports: dict[Path, Evidence] = {}  # what bears on all the parts of each

    def add_files(self, heads: list[Head], tables: list[Path], logs: list[Path]) -> None:
        """A fleet's recordings are added as they are read. Only those that may overlap wait."""
        parts = [*self._read_logs(logs), *self._read_tables(tables)]
        exported = {part.identity for part in parts}
        seeds = Counter([*(head.seed for head in heads), *(part.seed for part in parts)])
        may_overlap = [
            head
            for head in heads
            if head.identity in exported or (head.seed is not None and seeds[head.seed] > 1)
        ]
        parts = [*self._read_recordings(may_overlap), *parts]
        parts = fullest_copies(parts, self._warnings.append, self._errors.append)
        mark_repeated_draws(parts)
        self._skip_copied_uses([part for part in parts if part.marks])
        waiting = {part.path: part for part in parts if part.is_recording and not part.is_exported}
        read_already = set(may_overlap)
        others = [head for head in heads if head not in read_already]
        results = self._judged(others)
        for head in heads:
            part = waiting.get(head.path) if head in read_already else next(results)
            if part:
                self._add(part)
        for part in parts:
            if part.path not in waiting:
                self._add(part)

    def _read_recordings(self, heads: list[Head]) -> list[Part]:
        return [part for part in self._judged(heads) if part]

    def _judged(self, heads: list[Head]) -> Iterator[Part | None]:
        paths = [head.path for head in heads]
        told = _told(paths, "Reading recording", self._reading)
        results = self._reading.judge_all(
            paths, self._evidence.model, self._evidence.profile, self._reading.rules
        )
        for path, head, found in zip(told, heads, results, strict=True):
            if isinstance(found, InputError):
                self._errors.append(found)
                yield None
            else:
                yield Part(path, head.identity, found, is_recording=True, seed=head.seed)

    def _read_logs(self, paths: list[Path]) -> list[Part]:
        model, profile, parts = self._evidence.model, self._evidence.profile, []
        lives = lives_in(paths, self._warnings.append, self._errors.append)
        for number, life in enumerate(lives, 1):
            self._reading.progress(f"Reading log {number:,} of {len(lives):,}")
            with self._going_on():
                found = judge_log(life, model, profile, self._reading.rules)
                identity = f"{LOG_IDENTITY}{found.sha256}"
                parts.append(Part(life[-1].path, identity, found, is_recording=False, log=life))
        return parts

    def _read_tables(self, paths: list[Path]) -> list[Part]:
        model, profile, sheet = self._evidence.model, self._evidence.profile, self._reading.sheet
        alphabet = Alphabet() if paths[1:] else None
        tables: list[Part] = []
        exported: list[Part] = []
        for path in _told(paths, "Reading table", self._reading):
            with self._going_on():
                found = Evidence(model, profile)
                marks = None if alphabet is None else UseMarks(alphabet)
                try:
                    identity = read_evidence_table(
                        path, found, sheet, marks, selection=self._reading.selection
                    )
                    tables.append(Part(path, identity, found, is_recording=False, marks=marks))
                except ExportError:
                    parts, whole = read_exported(path, model, profile, sheet, alphabet)
                    exported += parts
                    self._exports[path] = whole
                    self._warnings += whole.warnings
                    self._problems += whole.problems
        return tables + exported

    def _skip_copied_uses(self, parts: list[Part]) -> None:
        holders = find_copies([part.marks for part in parts if part.marks])
        for index, holder in sorted(holders.items()):
            part = parts[index]
            assert part.marks
            part.skipped_uses = part.marks.copies
            if len(part.skipped_uses) == part.marks.use_count:
                part.evidence = Evidence(self._evidence.model)
            else:
                part.evidence = self._read_again(part)
            self._evidence.copied_uses += len(part.skipped_uses)
            self._warnings.append(
                f"{part.path} shares {counted(len(part.skipped_uses), 'use')} with"
                f" {parts[holder].path}: counted once. If they are other uses, tell them apart by"
                " their device, label or time."
            )

    def _read_again(self, part: Part) -> Evidence:
        model, profile, sheet = self._evidence.model, self._evidence.profile, self._reading.sheet
        if part.is_exported:
            parts, _ = read_exported(part.path, model, profile, sheet, None, part.skipped_uses)
            return next(each.evidence for each in parts if each.identity == part.identity)
        found = Evidence(model, profile)
        read_evidence_table(
            part.path, found, sheet, None, part.skipped_uses, self._reading.selection
        )
        return found

    def finish(self) -> Evidence:
        evidence = self._evidence
        if not evidence.sources:
            raise self._errors[0]
        left_out = [f"Left out, with any failures in it: {refusal}" for refusal in self._errors]
        evidence.problems = list(dict.fromkeys([*left_out, *self._problems]))
        evidence.warnings = list(dict.fromkeys([*left_out, *self._warnings]))
        if (rules := self._reading.rules) and rules.digest not in evidence.rule_counts:
            evidence.warnings.append(
                f"{rules.name} was not used: only logs and the recordings of `monitor --no-agent`"
                " can be read by other rules."
            )
        total = evidence.total()
        if (untimed := total.untimed_failures.total()) and (total.real_ms or total.simulated_ms):
            evidence.warnings.append(
                f"No operating time is known for the steps of {counted(untimed, 'failure')}."
                " They lower the MTBF given, but cannot reject a target for it."
            )
        return evidence

    @contextmanager
    def _going_on(self) -> Iterator[None]:
        try:
            yield
        except SlowRuleError:
            raise
        except InputError as refusal:
            self._errors.append(refusal)

    def _add(self, part: Part) -> None:
        with self._going_on():
            if self._adds_to_journals(part) and (part.evidence.tallies or not part.skipped_uses):
                found = part.evidence
                if part.is_exported:
                    whole = self._exports[part.path]
                    found.sources, whole.sources = whole.sources, []
                # Kept aside, since `add` would search all the earlier ones for each.
                self._warnings += [*found.warnings, *_unlike(part)]
                self._problems += found.problems
                found.warnings, found.problems = [], []
                self._evidence.add(found)
                self._reading.counted(part)

    def _adds_to_journals(self, part: Part) -> bool:
        """Take out the segments of a journal that are counted already. False if none is left."""
        whole = self._evidence
        part.skipped_segments = part.evidence.segments & whole.segments
        if not part.skipped_segments:
            return True
        if not part.is_exported:
            skipped = part.skipped_segments
            part.evidence = judging.judge(part.path, whole.model, whole.profile, skipped)
            return True
        if part.skipped_segments != part.evidence.segments:
            cause = "part of a journal in it is in another file too: export the recordings together"
            raise InputError(cause, part.path)
        self._warnings.append(f"{part.path} holds a journal that another file has: counted once")
        return False


def _unlike(part: Part) -> Iterator[str]:
    if any(group.other_profile for group in part.evidence.tallies):
        yield f"{part.path}: its uses were drawn from another profile"
    if any(group.other_model for group in part.evidence.tallies):
        yield f"{part.path}: its steps were judged by another model"
