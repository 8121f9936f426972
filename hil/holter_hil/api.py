"""What the command `run` does, as a function."""

import math
import secrets
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from holter.assess.assessment import Assessment
from holter.assess.plan_progress import plan_uses
from holter.assess.verdict import run_is_over
from holter.core.errors import InputError
from holter.core.fixed_plan import FixedPlan
from holter.core.severity import Severity
from holter.core.target import Target
from holter.core.text import printable
from holter.fleet.outputs import check_distinct
from holter.live.board_pool import BoardPool
from holter.live.folder import Folder
from holter.live.session import Destination, Observer, Session, open_recorder
from holter.model.arguments import FilePath, as_model, check_uses, model_path
from holter.model.formats.toml import model_to_toml
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.ports.port import DEFAULT_BAUD
from holter.recording.file import Header
from holter.recording.settings import Settings
from holter.sources.text.rules import as_rules
from holter_hil.bench_settings import bench_settings
from holter_hil.driving.harness import Harness
from holter_hil.driving.planning import plan_for, share_is_drawn
from holter_hil.driving.spread import Benches, Spread, benches_of
from holter_hil.generating.campaign import Campaign
from holter_hil.generating.kinds import Kind, Programme, checked_kind, kind_settings
from holter_hil.generating.script import read_script
from holter_hil.serving import serving
from holter_hil.targets.fixture.opening import chosen_probe
from holter_hil.virtual.board import check_clock, firmware_of, started_with_probe
from holter_hil.virtual.stepped_port import port_for
from holter_hil.wiring.settings import check_fit, wired

DEFAULT_REST_MS = 1000


def _warn(warning: str) -> None:
    print("holter: warning:", printable(warning), file=sys.stderr)


def _rest_ms(rest_s: float | None, target: Target, begun: Settings) -> int:
    if rest_s is None:
        return begun.rest_ms if begun.covers is not None else DEFAULT_REST_MS * target.asks
    if not 0 <= rest_s < math.inf:
        raise InputError(f"a rest is a time of 0 or more, not {rest_s}")
    return math.ceil(1000 * rest_s)


def _clock(given: str | None, recorded: Header | None, ports: list[str], out: FilePath) -> str:
    begun = recorded.settings.clock if recorded else None
    clock = (begun or "real") if given is None else given
    check_clock(clock, ports)
    if begun not in (None, clock):
        raise InputError(f"it was begun with --clock {begun}, not {clock}", out)
    return clock


def _warn_if_too_few(uses: int | None, plan: FixedPlan | None) -> None:
    if plan and uses and uses <= plan_uses(plan):
        _warn(
            f"the plan needs {plan_uses(plan):,} uses after those that cover the model, so it"
            f" cannot be met within {uses:,}. To finish it, --resume with a higher --uses"
        )


def _drive(harness: Harness, campaign: Campaign, programme: Programme, settings: Settings) -> None:
    target, plan, uses = settings.target, settings.plan, settings.uses
    harness.attach()
    while uses is None or harness.next_use <= uses:
        number, evidence = harness.next_use, harness.evidence
        if run_is_over(evidence, target, limited=bool(uses)):
            return
        if plan and share_is_drawn(plan, evidence):
            # One board of several cannot tell what the others have covered.
            use = campaign.closing_use(number, evidence) if plan.boards == 1 else None
        else:
            use = programme.use(number, evidence)
        if use is None:
            return
        harness.run_use(*use)


def run(
    model: UsageModel | FilePath,
    port: str | Sequence[str],
    out: FilePath,
    *,
    kind: Kind | None = None,
    script: FilePath | None = None,
    uses: int | None = None,
    seed: int | None = None,
    profile: str | None = None,
    bench: Benches = None,
    rest_s: float | None = None,
    clock: str | None = None,
    wiring: FilePath | None = None,
    no_agent: bool = False,
    rules: FilePath | None = None,
    build: str | None = None,
    fixture: str | None = None,
    reliability: float | None = None,
    mtbf_hours: float | None = None,
    confidence: float = 0.95,
    severity: Severity = Severity.MINOR,
    allow_failures: int | None = None,
    baud: int = DEFAULT_BAUD,
    resume: bool = False,
    overwrite: bool = False,
    observer: Observer | None = None,
) -> Assessment:
    """Drive a device with uses drawn from the profile, until there is a verdict or a limit.

    `kind` or `script` asks for other uses. `rest_s` is how long the covering uses leave the device
    alone in each state: by default 1 s if there is a target.
    `clock` is "real" or, on a virtual board, "stepped". A run that is resumed keeps its own.
    `wiring` is a file that says which pins to work. With `no_agent`, they alone show what the
    device does, and `build` names its firmware. `fixture` is the port of a board that works them.
    `rules` is a file that says which states and responses the lines of its console tell.
    `allow_failures` fixes the test's size beforehand: the fewest uses of which so many may fail.
    With a list of ports the uses are spread over them, and `out` is a folder.
    """
    target = Target(reliability, mtbf_hours, confidence, severity)
    check_uses(uses)
    if fixture is not None and not isinstance(port, str):
        raise InputError("a fixture works one device: give one port")
    ports = [port] if isinstance(port, str) else list(port)
    model_file = model_path(model)
    check_distinct([Path(out)], [model_file, script, wiring, rules, *map(firmware_of, ports)])
    model, benches = as_model(model), benches_of(bench, ports)
    destination = Destination(Path(out), resume, overwrite)
    folder = None if isinstance(port, str) else Folder(destination, ports)
    recorded = folder.recorded_header if folder else destination.recorded_header()
    begun = recorded.settings if recorded else Settings()
    begun_seed = begun.run_seed if folder and begun.run_seed is not None else begun.seed
    if seed is not None and begun_seed not in (None, seed):
        raise InputError(f"it was begun with seed {begun_seed}, not {seed}", out)
    if "oracle" in begun.hooks and not all(each.oracle for each in benches):
        raise InputError("it was begun with an oracle, and cannot go on without: --bench", out)
    if seed is None:
        seed = secrets.randbelow(1_000_000) if begun_seed is None else begun_seed
    uses = begun.uses if uses is None else uses
    profile = profile or (recorded.profile if recorded else DEFAULT_PROFILE)
    plan = plan_for(target, allow_failures, begun if recorded else None, len(ports), Path(out))
    target = plan.target if plan else begun.resumed_target(target)
    written = () if script is None else read_script(Path(script), model, _warn)
    chosen = kind_settings(kind, written, begun if recorded else None)
    if folder and (written or chosen.kind in ("cover", "likely")):
        raise InputError("only random and steered uses can be spread over several boards")
    covers = target.asks or chosen.kind == "cover" or bool(rest_s)
    covers = covers if begun.covers is None else begun.covers
    settings = replace(chosen, target=target, uses=uses, baud=baud, seed=seed, covers=covers)
    settings = replace(settings, plan=plan, rest_ms=_rest_ms(rest_s, target, begun))
    settings = replace(settings, clock=_clock(clock, recorded, ports, out))
    settings = replace(settings, no_agent=no_agent, build=build or "")
    settings = wired(settings, None if wiring is None else Path(wiring), begun, _warn)
    settings = settings.with_rules(as_rules(rules))
    check_fit(settings, model, profile, model_file)
    _warn_if_too_few(uses, plan)
    header = Header(model_to_toml(model), profile, True, settings)
    if folder:
        pool = BoardPool(folder, header, observer or Observer())
        return Spread(pool, dict(zip(folder.ports, benches, strict=True))).run()
    bench = benches[0]
    header = replace(header, settings=bench_settings(bench, ports[0], settings, fixture))
    campaign = Campaign(model, profile, seed, covers_first=covers, covers_later=target.asks)
    programme = Programme(campaign, checked_kind(settings.kind), target.asks, written)
    with (
        serving(ports[0]),
        started_with_probe(ports[0], settings.clock) as (name, built_in),
        chosen_probe(fixture, name, built_in, settings, bench) as probe,
        open_recorder(port_for(name, baud, built_in), destination, header) as recorder,
    ):
        harness = Harness(recorder, bench, probe)
        work = partial(_drive, harness, campaign, programme, settings)
        result = Session(recorder, observer or Observer(), target).carry_out(work)
    return replace(result, warnings=result.warnings + programme.warnings())
