"""`holter deploy`: copy the agent and firmware to a board."""

import dataclasses
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.core.text import printable
from holter.ports.baud import DEFAULT_BAUD
from holter_cli import options


def deploy(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE|FOLDER]...", help="Your firmware. Default: the agent alone."),
    ] = None,
    port: Annotated[
        str,
        typer.Option(
            "--port",
            metavar="PORT",
            help="A device path, auto, id:SERIAL, socket://HOST:PORT or rfc2217://HOST:PORT.",
        ),
    ] = "auto",
    pacemaker: Annotated[
        bool, typer.Option("--pacemaker", help="Copy the example pacemaker too.")
    ] = False,
    fixture: Annotated[
        bool, typer.Option("--fixture", help="Make it a board that works another's pins.")
    ] = False,
    baud: options.Baud = DEFAULT_BAUD,
    as_json: options.Json = False,
) -> None:
    """Copy the agent and your firmware to a board, and restart it."""
    from holter_hil.deploying.deploy import deploy as copy_to_board

    done = copy_to_board(*files or (), port=port, pacemaker=pacemaker, baud=baud, fixture=fixture)
    if as_json:
        print(json.dumps(dataclasses.asdict(done)))
    else:
        for name in done.written:
            print("wrote", printable(name))
        counts = f"{len(done.written)} written and read back, {len(done.unchanged)} unchanged"
        print(printable(f"Files on {done.port} ({done.platform}): {counts}."))
        agent = "Its agent is running" if done.agent_heard else "No agent is heard on this port"
        print(f"The board has restarted. {agent}.")
    if done.error:
        print("holter: warning: the program stopped at", printable(done.error), file=sys.stderr)
