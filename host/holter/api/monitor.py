"""Record a device that goes its own way."""

from pathlib import Path

from holter.assess.assessment import Assessment
from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.core.target import Target
from holter.live.board_pool import BoardPool
from holter.live.folder import Folder, Ports
from holter.live.monitor import MIN_SILENCE_S, listen
from holter.live.monitor_many import Listeners
from holter.live.session import Destination, Observer, Session, open_recorder
from holter.model.arguments import FilePath, as_model, check_uses
from holter.model.formats.toml import model_to_toml
from holter.model.unwritten import open_model
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.ports.baud import DEFAULT_BAUD
from holter.ports.program import port_named
from holter.recording.file import Header
from holter.recording.settings import Settings
from holter.sources.text.rules import as_rules


def monitor(
    model: UsageModel | FilePath | None,
    port: str | Ports,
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
    observer: Observer | None = None,
) -> Assessment:
    """Record a device that goes its own way, until a limit is reached or the observer stops it.

    With a list of ports, `out` is a folder that gets a recording for each.
    With `no_agent` the device's text is read, by the file `rules` if there is one.
    """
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
