"""`holter monitor`: listen to a device that goes its own way."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import holter
from holter.model.usage import DEFAULT_PROFILE
from holter_cli import options
from holter_cli.option_groups import LiveOptions


def monitor(
    model: Annotated[
        Path | None,
        typer.Argument(metavar="[MODEL]", help="A usage model. With none, every step is allowed."),
    ] = None,
    *,
    ports: options.Ports,
    out: options.Out,
    uses: options.Uses = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 8h.")
    ] = None,
    silence: Annotated[
        str | None, typer.Option(metavar="TIME", help="Count a silence this long as a hang.")
    ] = None,
    listen_only: Annotated[
        bool, typer.Option("--listen-only", help="Never write to the port.")
    ] = False,
    collect: Annotated[
        bool, typer.Option("--collect", help="Stop once the device's journal has been collected.")
    ] = False,
    no_agent: Annotated[
        bool, typer.Option("--no-agent", help="The firmware has no agent: read its text.")
    ] = False,
    rules: options.Rules = None,
    profile: options.Profile = None,
    live: LiveOptions,
) -> int:
    """Record a device without driving it, until a verdict, a limit or Ctrl-C."""
    from holter.live.folder import named_ports
    from holter_cli.show import Views
    from holter_cli.show_live import show_live
    from holter_hil.virtual.board import firmware_of, started

    views = Views(live, live.as_json, live.serve, out)
    views.check([model, rules, *map(firmware_of, ports)], ports)
    work = partial(
        holter.monitor,
        options.usage_model(model) if model else None,
        out=out,
        profile=profile or DEFAULT_PROFILE,
        **live.arguments(),
        uses=uses,
        duration_s=None if duration is None else options.seconds(duration, "--duration"),
        silence_s=None if silence is None else options.seconds(silence, "--silence"),
        listen_only=listen_only,
        collect=collect,
        no_agent=no_agent,
        rules=rules,
    )
    with ExitStack() as running:
        named = {n: running.enter_context(started(p)) for n, p in named_ports(ports).items()}
        opened = named if ports[1:] else next(iter(named.values()))
        title = f"Listening to {len(ports)} boards" if ports[1:] else f"Listening to {ports[0]}"
        return show_live(title, uses, views, lambda seen: work(port=opened, observer=seen))
