"""Reads recordings, tables and folders of them into one body of evidence.

Recordings are taken in the order in which they were begun, then tables by name, so nothing depends
on the order of the paths. A file that cannot be read is a flaw, unless no other can be read.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from holter.errors import InputError
from holter.evidence.evidence import Evidence, Origin
from holter.link.journal import SegmentName
from holter.loading import judging
from holter.loading.copies import Head, distinct_recordings
from holter.loading.exported import read_exported
from holter.loading.folders import find_files
from holter.loading.judging import recorded_model
from holter.loading.table import file_sha256, is_exported, read_evidence_table
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.recording.file import RecordingReader
from holter.text import counted


class Counted(NamedTuple):
    """How one file entered the evidence."""

    path: Path
    identity: str  # a recording's own, or a table's hash
    is_recording: bool
    skipped_segments: frozenset[SegmentName] = frozenset()  # an earlier recording has them
    repeats: bool = False  # the draws of an earlier run


@dataclass(frozen=True)
class Reading:
    """How the files are to be read."""

    model_path: Path | None = None  # is no evidence, though it may lie among it
    sheet: str | None = None
    judge_all: judging.JudgeAll = judging.judge_all
    progress: Callable[[str], None] = lambda _: None
    counted: Callable[[Counted], None] = lambda _: None


def load_evidence(
    paths: Sequence[Path],
    model: UsageModel | None = None,
    profile: str | None = None,
    reading: Reading | None = None,
) -> Evidence:
    """Read the files. The model and profile default to those of the earliest recording."""
    reading = reading or Reading()
    files = find_files(paths, reading.model_path)
    warnings, refusals = files.warnings, files.refusals
    opening = _told(files.recordings, "Opening recording", reading)
    heads = distinct_recordings(opening, warnings, refusals.append)
    if not (heads or files.tables):
        raise refusals[0] if refusals else InputError("no recording or table is there", paths[0])
    if model is None and not heads:
        needed = InputError("a table needs a model: pass --model MODEL", files.tables[0])
        raise refusals[0] if refusals else needed
    model, profile = _model_and_profile(heads, model, profile, warnings)
    merger = _Merger(Evidence(model, profile), reading, [*model.warnings, *warnings], refusals)
    merger.add_recordings(heads)
    merger.add_tables(files.tables)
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
    assert model
    if profile is None:
        profile = recorded if recorded in model.profiles else DEFAULT_PROFILE
    model.probabilities(profile)
    return model, profile


class _Merger:
    """Adds files up, so that nothing counts twice."""

    def __init__(
        self, evidence: Evidence, reading: Reading, warnings: list[str], refusals: list[InputError]
    ) -> None:
        self._evidence, self._reading = evidence, reading
        self._warnings, self._refusals = warnings, refusals
        self._flaws: list[str] = []
        self._draws: set[tuple[int, str]] = set()  # seeds, with their builds
        self._path_of: dict[str, Path] = {}  # by identity

    def add_recordings(self, heads: list[Head]) -> None:
        model, profile = self._evidence.model, self._evidence.profile
        paths = [head.path for head in heads]
        told = _told(paths, "Reading recording", self._reading)
        results = self._reading.judge_all(paths, model, profile)
        for path, head, found in zip(told, heads, results, strict=True):
            if isinstance(found, InputError):
                self._refusals.append(found)
                continue
            with self._going_on():
                if overlap := frozenset(found.segments & self._evidence.segments):
                    found = judging.judge(path, model, profile, overlap)
                seed = found.sources[0].seed
                builds = {g.build for g in found.tallies if g.origin is not Origin.CHOSEN}
                draws = set() if seed is None else {(seed, build) for build in builds}
                repeats = self._discount_repeated(draws, found)
                self._add(found, Counted(path, head.identity, True, overlap, repeats))

    def add_tables(self, paths: list[Path]) -> None:
        exports = []
        for path in _told(paths, "Reading table", self._reading):
            with self._going_on():
                if is_exported(path, self._reading.sheet):
                    exports.append(path)  # last, since what it was made from may be here too
                elif identity := self._new_identity(path):
                    found = Evidence(self._evidence.model, self._evidence.profile)
                    read_evidence_table(path, found, self._reading.sheet)
                    self._add(found, Counted(path, identity, False))
        for path in exports:
            with self._going_on():
                if identity := self._new_identity(path):
                    self._add_export(path, identity)

    def finish(self) -> Evidence:
        evidence = self._evidence
        if not evidence.sources:
            raise self._refusals[0]
        left_out = [f"Left out, with any failures in it: {refusal}" for refusal in self._refusals]
        evidence.flaws = list(dict.fromkeys([*left_out, *self._flaws]))
        evidence.warnings = list(dict.fromkeys([*left_out, *self._warnings]))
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
        except InputError as refusal:
            self._refusals.append(refusal)

    def _new_identity(self, table: Path) -> str | None:
        identity = file_sha256(table)
        if identity not in self._path_of:
            return identity
        self._warnings.append(f"{table} is a copy of {self._path_of[identity]}: counted once")
        return None

    def _add_export(self, path: Path, identity: str) -> None:
        found = Evidence(self._evidence.model, self._evidence.profile)
        origins = read_exported(path, found, self._reading.sheet)
        shared = sorted(self._path_of[each] for each in origins.identities if each in self._path_of)
        if shared and len(shared) < len(origins.identities):
            raise InputError(f"part of it is also in {shared[0]}, and would count twice", path)
        if shared:
            self._warnings.append(f"{path} was exported from evidence that is here: left out")
            return
        self._path_of |= dict.fromkeys(origins.identities, path)
        self._discount_repeated(origins.draws, found)
        self._add(found, Counted(path, identity, False))

    def _discount_repeated(self, draws: set[tuple[int, str]], found: Evidence) -> bool:
        """The same seed draws the same uses, so a build's second run with it is only a replay."""
        repeated = draws & self._draws
        self._draws |= draws
        if repeated:
            found.reclassify(Origin.DRAWN, Origin.CHOSEN)
            found.reclassify(Origin.OBSERVED, Origin.CHOSEN)
            found.warnings.append(
                f"{found.sources[0].path} repeats an earlier run's uses (seed {min(repeated)[0]}):"
                " its failures count, and its passes prove nothing new"
            )
        return bool(repeated)

    def _add(self, found: Evidence, how: Counted) -> None:
        # Kept aside, since `add` would search all the earlier ones for each.
        self._warnings += found.warnings
        self._flaws += found.flaws
        found.warnings, found.flaws = [], []
        self._evidence.add(found)
        self._path_of[how.identity] = how.path
        self._reading.counted(how)
