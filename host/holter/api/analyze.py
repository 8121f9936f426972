"""Assess recordings, logs and tables."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Literal

from holter.assess.assessment import Assessment
from holter.assess.figures import assess
from holter.assess.plan_progress import planned_target
from holter.core.severity import Severity
from holter.core.target import Target
from holter.fleet.cluster import cluster
from holter.fleet.load import Reading, load_evidence
from holter.model.arguments import FilePath, as_model, evidence_paths, model_path
from holter.model.usage import UsageModel
from holter.recording.judging import judge_all
from holter.sources.text.rules import as_rules
from holter.studies.inputs.lcov import read_lcov
from holter.tables.selection import Pairs, Selection


def analyze(
    evidence: FilePath | Iterable[FilePath],
    *,
    model: UsageModel | FilePath | None = None,
    profile: str | None = None,
    reliability: float | None = None,
    mtbf_hours: float | None = None,
    confidence: float = 0.95,
    severity: Severity = Severity.MINOR,
    by: Literal["build", "device"] | None = None,
    full: bool = False,
    rules: FilePath | None = None,
    sheet: str | None = None,
    columns: Pairs | None = None,
    where: Pairs | None = None,
    lcov: FilePath | None = None,
    recompute: bool = False,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> Assessment:
    """Assess files and folders. `full` asks also for what is costly on a large model.

    `rules` is a file that says what the lines of logs, and of monitored text, mean.
    With no target, evidence that was all gathered under a plan is held to that plan's.
    `recompute` changes nothing, since every recording is judged anew.
    """
    target = Target(reliability, mtbf_hours, confidence, severity)
    reached = None if lcov is None else read_lcov(Path(lcov))
    paths, given = evidence_paths(evidence), None if model is None else as_model(model)
    selection = Selection.of(columns, where)
    with nullcontext(judge_all) if scheduler is None else cluster(scheduler) as judge:
        reading = Reading(
            model_path(model), sheet, judge, progress, rules=as_rules(rules), selection=selection
        )
        loaded = load_evidence(paths, given, profile, reading)
    if target == Target():
        target = planned_target(loaded) or target
    assessment = replace(assess(loaded, target, costly=full, by=by), tables=selection.tables())
    return assessment.with_code_coverage(reached) if reached else assessment
