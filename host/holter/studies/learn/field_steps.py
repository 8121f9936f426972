"""The steps of field use in recordings and step tables, counted with no model to judge them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from holter.assess.rule_matches import idle_rule_warnings
from holter.evidence.evidence import Origin
from holter.evidence.observed_model import arcs_taken
from holter.fleet.folders import logs_among, with_folders_opened
from holter.fleet.load import Reading, load_evidence
from holter.model.unwritten import open_model
from holter.model.usage import Arc, UsageModel
from holter.recording.file import RecordingReader, is_recording
from holter.recording.judging import recorded_model
from holter.sources.table.parts import Part
from holter.sources.table.read import file_sha256
from holter.sources.table.step_row import STEPS
from holter.sources.text.rules import Rules
from holter.studies.learn.field_pauses import (
    FieldPauses,
    Pauses,
    add_log_pauses,
    add_recorded_pauses,
    add_table_pauses,
)
from holter.tables.selection import Selection
from holter.tables.table import open_table
from holter.tables.words import Result, parse_result


@dataclass
class FieldSteps:
    """How often devices in the field took each arc."""

    start: str  # empty if nothing tells
    taken: Counter[Arc] = field(default_factory=Counter)
    failed_rows: Counter[Arc] = field(default_factory=Counter)  # `to` may be wrong, or blank
    pauses: FieldPauses = field(default_factory=lambda: defaultdict(Pauses))
    warnings: list[str] = field(default_factory=list)

    def name_stimuli(self, model: UsageModel) -> None:
        """Give each step that text has named after its new state the model's only such arc."""
        for step in [arc for arc in self.taken if arc.stimulus == arc.target]:
            source = model.start if step.source in model.ends else step.source
            arcs = [arc for arc in model.arcs if (arc.source, arc.target) == (source, step.target)]
            if len(arcs) == 1 and step.stimulus not in model.outcomes[source]:
                named = step._replace(stimulus=arcs[0].stimulus)
                self.taken[named] += self.taken.pop(step)
                self.pauses[named[:2]].merge(self.pauses.pop(step[:2], Pauses()))


def read_field_steps(
    paths: Sequence[Path],
    start: str = "",
    rules: Rules | None = None,
    selection: Selection | None = None,
) -> FieldSteps:
    steps, watched = FieldSteps(start), []
    paths = with_folders_opened(paths, steps.warnings.append, rules)
    logs = logs_among(paths, rules)
    for path in filter(is_recording, paths):
        reader = RecordingReader(path)
        if reader.header.driven:
            steps.warnings.append(f"{path} is left out: the harness chose its steps")
        else:
            steps.start = steps.start or recorded_model(reader).start
            watched.append(path)
    if watched or logs:
        parts: list[Part] = []
        reading = Reading(counted=parts.append if logs else lambda _: None, rules=rules)
        evidence = load_evidence([*watched, *logs], open_model(steps.start), reading=reading)
        steps.start = evidence.model.start
        steps.taken = arcs_taken(evidence.total(Origin.OBSERVED))
        add_recorded_pauses(watched, steps.start, steps.pauses, rules)
        for life in (part.log for part in parts if part.log and rules):
            add_log_pauses(life, steps.start, steps.pauses, rules)
        steps.warnings += [*evidence.warnings, *idle_rule_warnings(evidence)]
        if evidence.link and (evidence.link.lost or evidence.link.gaps):
            steps.warnings.append("Events were, or may have been, lost: those steps are missing.")
    tables: dict[str, Path] = {}
    for path in (path for path in paths if not (is_recording(path) or path in logs)):
        if (first := tables.setdefault(file_sha256(path), path)) is path:
            _read_table(path, steps, selection)
        else:
            steps.warnings.append(f"{path} is a copy of {first}: counted once")
    return steps


def _read_table(path: Path, steps: FieldSteps, selection: Selection | None) -> None:
    table = open_table(path, [STEPS], steps.warnings.append, selection=selection)
    for line, (_, source, stimulus, target, result, *_) in table:
        arc = Arc(source, stimulus, target)
        try:
            passed = parse_result(result) is Result.PASS
            if not source or (passed and not all(arc)):
                raise ValueError(f"the cell '{('from', 'stimulus', 'to')[arc.index('')]}' is blank")
        except ValueError as error:
            raise table.error(error, line) from None
        steps.start = steps.start or source
        if stimulus:
            (steps.taken if passed else steps.failed_rows)[arc] += 1
    add_table_pauses(table, steps.pauses)
