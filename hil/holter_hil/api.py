"""What the command `run` does, as a function."""

import secrets
from pathlib import Path

from holter.api import FilePath, as_model, check_uses
from holter.assessment import Assessment
from holter.errors import InputError
from holter.estimate.bounds import check_fraction
from holter.evidence.evidence import Origin
from holter.evidence.recording import Header
from holter.link.port import DEFAULT_BAUD, Port
from holter.live.session import Destination, Observer, Session, open_recorder
from holter.model.toml_format import model_to_toml
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter_hil.bench import Bench
from holter_hil.boards.virtual import started
from holter_hil.generators import RandomUses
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
    confidence: float = 0.95,
    baud: int = DEFAULT_BAUD,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
) -> Assessment:
    """Drive a device with uses drawn from the profile, until `uses` are done or it is stopped."""
    check_fraction("confidence", confidence)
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
    drawn = RandomUses(model, profile, seed)
    settings = {"seed": seed, "uses": uses, "timeout_s": bench.timeout_s, "hooks": bench.hooks}
    header = Header(model_to_toml(model), profile, True, settings)
    with started(port) as name, open_recorder(Port(name, baud), destination, header) as recorder:
        harness = Harness(recorder, bench)

        def work() -> None:
            harness.attach()
            while uses is None or harness.next_use <= uses:
                harness.run_use(drawn.walker(harness.next_use), Origin.DRAWN)

        return Session(recorder, observer or Observer(), confidence).carry_out(work)
