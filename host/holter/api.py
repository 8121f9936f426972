"""What the commands `analyze` and `monitor` do, as functions."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from holter.assessment import Assessment, assess
from holter.errors import InputError
from holter.estimate.bounds import check_fraction
from holter.evidence.load import load_evidence
from holter.evidence.recording import Header
from holter.link.port import DEFAULT_BAUD, Port
from holter.live.monitor import MIN_SILENCE_S, listen
from holter.live.session import Destination, Observer, Session, open_recorder
from holter.model.read import read_model
from holter.model.toml_format import model_to_toml
from holter.model.usage import DEFAULT_PROFILE, UsageModel

FilePath = str | PathLike[str]


def as_model(model: UsageModel | FilePath) -> UsageModel:
    return model if isinstance(model, UsageModel) else read_model(Path(model))


def check_uses(uses: int | None) -> None:
    if uses is not None and uses < 1:
        raise InputError(f"the number of uses must be at least 1, not {uses}")


def analyze(
    evidence: FilePath | Iterable[FilePath],
    *,
    model: UsageModel | FilePath | None = None,
    profile: str | None = None,
    confidence: float = 0.95,
    full: bool = False,
) -> Assessment:
    """Assess recordings and tables. `full` asks also for what is costly on a large model."""
    check_fraction("confidence", confidence)
    names = [evidence] if isinstance(evidence, str | PathLike) else list(evidence)
    if not names:
        raise InputError("there is no evidence to analyse")
    paths = [Path(name) for name in names]
    loaded = load_evidence(paths, None if model is None else as_model(model), profile)
    return assess(loaded, confidence=confidence, costly=full)


def monitor(
    model: UsageModel | FilePath,
    port: str,
    out: FilePath,
    *,
    profile: str = DEFAULT_PROFILE,
    confidence: float = 0.95,
    uses: int | None = None,
    duration_s: float | None = None,
    silence_s: float | None = None,
    baud: int = DEFAULT_BAUD,
    listen_only: bool = False,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
) -> Assessment:
    """Record a device that goes its own way, until a limit is reached or the observer stops it."""
    check_fraction("confidence", confidence)
    check_uses(uses)
    if silence_s is not None and not silence_s >= MIN_SILENCE_S:
        raise InputError(
            f"--silence is at least {MIN_SILENCE_S} s: a sound device is quiet for 1 s"
        )
    model = as_model(model)
    model.probabilities(profile)
    settings = {"uses": uses, "silence_s": silence_s, "listen_only": listen_only}
    header = Header(model_to_toml(model), profile, False, settings)
    destination = Destination(Path(out), resume, overwrite)
    with open_recorder(Port(port, baud), destination, header, listen_only) as recorder:
        session = Session(recorder, observer or Observer(), confidence)
        return session.carry_out(lambda: listen(recorder, uses, duration_s, silence_s))
