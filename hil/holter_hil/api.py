"""What the command `run` does, as a function."""

import secrets
from pathlib import Path

from holter.api import FilePath, as_model, check_uses
from holter.assessment import Assessment
from holter.errors import InputError
from holter.evidence.recording import Header
from holter.link.port import DEFAULT_BAUD, Port
from holter.live.session import (
    Destination,
    Observer,
    Session,
    open_recorder,
    resumed_target,
    target_settings,
)
from holter.model.toml_format import model_to_toml
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.severity import Severity
from holter.target import Target
from holter.verdict import run_is_over
from holter_hil.bench import Bench
from holter_hil.boards.virtual import started
from holter_hil.campaign import Campaign
from holter_hil.harness import Harness


def run(
    model: UsageModel | FilePath,
    port: str,
    out: FilePath,
    *,
    uses: int | None = None,
    seed: int | None = None,
    profile: str | None = None,
    bench: Bench | None = None,
    reliability: float | None = None,
    mtbf_hours: float | None = None,
    confidence: float = 0.95,
    severity: Severity = Severity.MINOR,
    baud: int = DEFAULT_BAUD,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
) -> Assessment:
    """Drive a device with uses drawn from the profile, until there is a verdict or a limit."""
    target = Target(reliability, mtbf_hours, confidence, severity)
    check_uses(uses)
    model, bench = as_model(model), bench or Bench()
    destination = Destination(Path(out), resume, overwrite)
    recorded = destination.recorded_header()
    settings = recorded.settings if recorded else {}
    if seed is not None and seed != settings.get("seed", seed):
        raise InputError(f"it was begun with seed {settings['seed']}, not {seed}", out)
    if "oracle" in settings.get("hooks", ()) and not bench.oracle:
        raise InputError("it was begun with an oracle, and cannot go on without: --bench", out)
    seed = settings.get("seed", secrets.randbelow(1_000_000)) if seed is None else seed
    uses = settings.get("uses") if uses is None else uses
    profile = profile or (recorded.profile if recorded else DEFAULT_PROFILE)
    target = resumed_target(target, recorded)
    covers = bool(settings.get("covers", target.asks))
    campaign = Campaign(model, profile, seed, covers_first=covers, covers_later=target.asks)
    settings = {"seed": seed, "uses": uses, "timeout_s": bench.timeout_s, "hooks": bench.hooks}
    settings["oracle"] = type(bench.oracle).__name__  # so that a replay is not judged by another
    settings |= {"covers": covers, **target_settings(target)}
    header = Header(model_to_toml(model), profile, True, settings)
    with started(port) as name, open_recorder(Port(name, baud), destination, header) as recorder:
        harness = Harness(recorder, bench)

        def work() -> None:
            harness.attach()
            while uses is None or harness.next_use <= uses:
                if target.asks and run_is_over(harness.evidence, target, limited=bool(uses)):
                    return
                harness.run_use(*campaign.use(harness.next_use, harness.evidence))

        return Session(recorder, observer or Observer(), target).carry_out(work)
