"""What `holter export` does. The files are read twice: to see what counts, then to write it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Literal

from holter.core.errors import InputError
from holter.evidence.evidence import Evidence
from holter.fleet.export_files import csv_rows, parquet_rows, require_parquet
from holter.fleet.export_rows import FAILURE_COLUMNS, Row, RowMaker, Write
from holter.fleet.load import Reading, load_evidence
from holter.fleet.logs import judge_log
from holter.model.arguments import FilePath, as_model, evidence_paths, model_path
from holter.model.digests import model_digest
from holter.model.usage import UsageModel
from holter.recording.board_names import board_group
from holter.recording.file import RecordingReader
from holter.recording.judging import judge, recorded_model
from holter.sources.table import exported
from holter.sources.table.parts import Part
from holter.sources.table.read import EXPORT_MARK, read_evidence_table
from holter.sources.text.rules import as_rules
from holter.tables.selection import Pairs, Selection, columns_lines

_FORMATS = {"csv": csv_rows, "parquet": parquet_rows}


@dataclass(frozen=True)
class Exported:
    """The tables that an export wrote, and how many rows each has."""

    steps_path: Path
    failures_path: Path
    steps: int
    failures: int
    warnings: tuple[str, ...]


def export(
    evidence: FilePath | Iterable[FilePath],
    out: FilePath,
    *,
    format: Literal["csv", "parquet"] = "csv",
    model: UsageModel | FilePath | None = None,
    profile: str | None = None,
    rules: FilePath | None = None,
    sheet: str | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
    overwrite: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Exported:
    """Write every step and every failure into the folder `out`."""
    if format not in _FORMATS:
        raise InputError(f"the format is csv or parquet, not {format!r}")
    if format == "parquet":
        require_parquet()
    outputs = [Path(out, f"{name}.{format}") for name in ("steps", "failures")]
    for path in outputs:
        if os.path.lexists(path) and not overwrite:
            raise InputError("it exists: pass --overwrite, or choose another folder", path)
    files: list[Part] = []

    def note(part: Part) -> None:
        files.append(replace(part, evidence=Evidence(part.evidence.model), marks=None))

    reading = Reading(
        model_path(model),
        sheet,
        progress=progress,
        counted=note,
        rules=as_rules(rules),
        selection=Selection.of(columns, where),
    )
    given = None if model is None else as_model(model)
    whole = load_evidence(evidence_paths(evidence), given, profile, reading)
    tables = reading.selection.tables()
    whole.warnings += columns_lines(table for table in tables if table.unused)
    _check_exportable(whole, files, outputs)
    staged = [path.with_name(f".{path.name}.{os.getpid()}") for path in outputs]
    has_plan = any(group.plan for group in whole.tallies)
    step_columns = exported.COLUMNS_WITH_PLAN if has_plan else exported.COLUMNS
    try:
        Path(out).mkdir(parents=True, exist_ok=True)
        with (
            _FORMATS[format](staged[0], step_columns) as write_step,
            _FORMATS[format](staged[1], FAILURE_COLUMNS) as write_failure,
        ):
            writer = _Writer(whole, reading, write_step, write_failure)
            for number, file in enumerate(files, 1):
                progress(f"Writing file {number:,} of {len(files):,}")
                writer.write(file)
        for path, final in zip(staged, outputs, strict=True):
            path.replace(final)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", out) from error
    finally:
        for path in filter(os.path.exists, staged):
            path.unlink()
    return Exported(outputs[0], outputs[1], writer.steps, writer.failures, tuple(whole.warnings))


def _check_exportable(whole: Evidence, files: list[Part], outputs: list[Path]) -> None:
    if not whole.model.written:
        raise InputError(
            "steps are judged by a model: pass --model, or make one with `holter learn`"
        )
    if not whole.total().uses_known:
        raise InputError("a table of counts has no steps to export: leave it out")
    replaced = {path.resolve() for path in outputs}
    for file in files:
        if file.path.resolve() in replaced:
            raise InputError(
                "it is evidence, and would be replaced: choose another folder", file.path
            )
        if file.is_exported:
            raise InputError("it is an export already: export what it was made from", file.path)


class _Writer:
    def __init__(
        self, whole: Evidence, reading: Reading, write_step: Write, write_failure: Write
    ) -> None:
        self.steps = self.failures = 0
        self._model, self._profile, self._sheet = whole.model, whole.profile, reading.sheet
        self._rules, self._selection = reading.rules, reading.selection
        self._write_step, self._write_failure = write_step, write_failure
        self._numbers = count(1), count(1)
        self._problems = list(whole.problems)  # all go with the first file
        self._known_problems = set(whole.problems)

    def write(self, file: Part) -> None:
        reader = RecordingReader(file.path) if file.is_recording else None
        plan = reader.header.settings.plan if reader else None
        version = exported.VERSION_WITH_PLAN if plan else exported.VERSION

        def write_step(row: Row) -> None:
            self._write_step({"is_step": False, "file": str(file.path), EXPORT_MARK: version} | row)

        def write_failure(row: Row) -> None:
            self._write_failure(row | {"file": str(file.path)})

        naming = self._naming_row(file, reader) | {"plan": plan and exported.plan_text(plan)}
        write_step(naming)
        regroup = partial(board_group, header=reader.header) if reader else lambda group: group
        rows = RowMaker(write_step, write_failure, self._numbers, cache(regroup))
        if file.is_recording:
            found = judge(
                file.path,
                self._model,
                self._profile,
                file.skipped_segments,
                rows,
                rules=self._rules,
            )
        elif file.log:
            found = judge_log(file.log, self._model, self._profile, self._rules, rows)
        else:
            found = Evidence(self._model, self._profile)
            read_evidence_table(
                file.path, found, self._sheet, rows, file.skipped_uses, self._selection
            )
        rows.finish(found.tallies)
        problems = [
            *self._problems,
            *(problem for problem in found.problems if problem not in self._known_problems),
        ]
        self._problems = []
        for problem in problems:
            write_step({"flaw": problem})
        for boot in found.heaps:
            write_step(
                {"device": boot.device, "build": boot.build, "heap": exported.heap_text(boot)}
            )
        summary = {
            "rows": rows.rows + len(problems) + len(found.heaps),
            "link_gaps": found.link.gaps if found.link else 0,
            "segments": exported.segments_text(found.segments),
            "rests": exported.rests_text(found.rests),
            "spans": exported.spans_text(found.spans),
        }
        write_step(naming | summary)
        total = found.total()
        self.steps += total.step_count
        self.failures += total.failures.total()

    def _naming_row(self, file: Part, reader: RecordingReader | None) -> Row:
        """Say by which model and profile the file's uses were drawn and judged."""
        model, profile = self._model, self._profile
        if reader and reader.header.driven:
            model, profile = recorded_model(reader), reader.header.profile
        return {
            "identity": file.identity,
            "seed": None if file.seed is None else f"seed {file.seed}",  # text is not rounded
            "usage": exported.usage_digest(model, profile),
            "judged_by": model_digest(model) if reader else None,  # a table has no responses
        }
