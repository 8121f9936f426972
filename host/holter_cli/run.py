"""`holter run`: drive a device with uses drawn from its profile."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from holter_cli import options
from holter_cli.option_groups import LiveOptions


def run(
    model: options.Model,
    ports: options.Ports,
    out: options.Out,
    kind: options.Kind = None,
    script: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Run the uses written in this table.")
    ] = None,
    uses: options.Uses = None,
    allow_failures: options.AllowFailures = None,
    seed: options.Seed = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE.py", help="Python that defines oracle, apply or reset."),
    ] = None,
    timeout: options.Timeout = "2s",
    profile: options.Profile = None,
    rest: options.Rest = None,
    clock: options.BoardClock = None,
    wiring: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Which pins to work, and which outputs to measure."),
    ] = None,
    no_agent: Annotated[
        bool, typer.Option("--no-agent", help="The firmware has no agent: judge it by --wiring.")
    ] = False,
    rules: options.Rules = None,
    build: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --no-agent, the firmware's build.")
    ] = None,
    fixture: options.Fixture = None,
    *,
    live: LiveOptions,
) -> int:
    """Drive a device with uses drawn from its usage profile, until a verdict, --uses or Ctrl-C."""
    from holter_cli.show import Views
    from holter_cli.show_live import prints_aside, show_live
    from holter_hil import api
    from holter_hil.bench import load_bench
    from holter_hil.driving.spread import benches_of
    from holter_hil.generating.kinds import checked_kind
    from holter_hil.virtual.board import firmware_of

    views = Views(live, live.as_json, live.serve, out)
    views.check([model, script, bench, wiring, rules, *map(firmware_of, ports)], ports)
    timeout_s = options.seconds(timeout, "--timeout")
    with prints_aside(live.as_json):
        benches = benches_of(lambda _: load_bench(bench, timeout_s), ports)
    work = partial(
        api.run,
        options.usage_model(model),
        ports if ports[1:] else ports[0],
        out,
        kind=None if kind is None else checked_kind(kind),
        script=script,
        uses=uses,
        allow_failures=allow_failures,
        seed=seed,
        profile=profile,
        bench=benches,
        rest_s=options.rest_seconds(rest),
        clock=clock,
        wiring=wiring,
        no_agent=no_agent,
        rules=rules,
        build=build,
        fixture=fixture,
        **live.arguments(),
    )
    title = f"Driving {len(ports)} boards" if ports[1:] else f"Driving {ports[0]}"
    return show_live(title, uses, views, lambda observer: work(observer=observer))
