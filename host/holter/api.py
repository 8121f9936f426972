"""What the commands `analyze` and `monitor` do, as functions."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from holter.assess.assessment import Assessment
from holter.assess.figures import assess
from holter.assess.plan_progress import planned_target
from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.core.target import Target
from holter.fleet.cluster import cluster
from holter.fleet.load import Reading, load_evidence
from holter.model.arguments import FilePath, as_model, check_uses, evidence_paths, model_path
from holter.model.formats.toml import model_to_toml
from holter.model.unwritten import open_model
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.ports.baud import DEFAULT_BAUD
from holter.recording.file import Header
from holter.recording.judging import judge_all
from holter.recording.settings import Settings
from holter.sources.text.rules import as_rules
from holter.studies.inputs.lcov import read_lcov
from holter.tables.selection import Pairs, Selection

if TYPE_CHECKING:
    from holter.live.folder import Ports
    from holter.live.session import Observer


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


def monitor(
    model: UsageModel | FilePath | None,
    port: "str | Ports",
    out: FilePath,
    *,
    profile: str = DEFAULT_PROFILE,
    reliability: float | None = None,
    mtbf_hours: float | None = None,
    confidence: float = 0.95,
    severity: Severity = Severity.MINOR,
    uses: int | None = None,
    duration_s: float | None = None,
    silence_s: float | None = None,
    baud: int = DEFAULT_BAUD,
    listen_only: bool = False,
    collect: bool = False,
    no_agent: bool = False,
    rules: FilePath | None = None,
    resume: bool = False,
    overwrite: bool = False,
    observer: "Observer | None" = None,
) -> Assessment:
    """Record a device that goes its own way, until a limit is reached or the observer stops it.

    With a list of ports, `out` is a folder that gets a recording for each.
    With `no_agent` the device's text is read, by the file `rules` if there is one.
    """
    # These load pyserial and much else that `analyze` does not need.
    from holter.live.board_pool import BoardPool
    from holter.live.folder import Folder
    from holter.live.monitor import MIN_SILENCE_S, listen
    from holter.live.monitor_many import Listeners
    from holter.live.session import Destination, Observer, Session, open_recorder
    from holter.ports.program import port_named

    target = Target(reliability, mtbf_hours, confidence, severity)
    check_uses(uses)
    if silence_s is not None and not silence_s >= MIN_SILENCE_S:
        raise InputError(
            f"--silence is at least {MIN_SILENCE_S} s: a sound device is quiet for 1 s"
        )
    if collect and no_agent:
        raise InputError("--collect needs an agent, which keeps the journal")
    model = open_model() if model is None else as_model(model)
    model.probabilities(profile)
    destination = Destination(Path(out), resume, overwrite)
    folder = None if isinstance(port, str) else Folder(destination, port)
    recorded = folder.recorded_header if folder else destination.recorded_header()
    settings = Settings(
        target=recorded.settings.resumed_target(target) if recorded else target,
        uses=uses,
        baud=baud,
        silence_s=silence_s,
        listen_only=listen_only,
        no_agent=no_agent or bool(recorded and recorded.settings.no_agent),
        rules=recorded.settings.rules if recorded else "",
        rules_name=recorded.settings.rules_name if recorded else "",
        duration_s=duration_s,
        collect=collect,
    ).with_rules(as_rules(rules))
    header = Header(model_to_toml(model), profile, False, settings)
    if folder:
        return Listeners(BoardPool(folder, header, observer or Observer())).listen()
    assert isinstance(port, str)
    with open_recorder(port_named(port, baud), destination, header) as recorder:
        session = Session(recorder, observer or Observer(), settings.target)
        return session.carry_out(lambda: listen(recorder, settings))
