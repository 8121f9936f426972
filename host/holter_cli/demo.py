"""`holter demo`: certify the example pacemaker."""

import contextlib
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from holter.core.errors import InputError
from holter_cli import options, pacemaker_options
from holter_cli.board import Runtime
from holter_cli.option_groups import LiveOptions

_DEFAULT_RELIABILITY = 0.999
_REAL_CLOCK_TIMEOUT = "5s"  # a step waits for heartbeats


def demo(
    fault: pacemaker_options.Fault = None,
    fault_rate: pacemaker_options.FaultRate = None,
    clock: pacemaker_options.Clock = "stepped",
    runtime: Runtime = None,
    trace: Annotated[
        bool, typer.Option("--trace", help="Also record the marks that `holter risk` measures.")
    ] = False,
    port: Annotated[
        str | None,
        typer.Option("--port", metavar="PORT", help="A board with the pacemaker on it."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: a new file in this folder.")
    ] = None,
    uses: options.Uses = None,
    allow_failures: options.AllowFailures = None,
    seed: options.Seed = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long a stimulus may take.")
    ] = None,
    rest: options.Rest = None,
    *,
    live: LiveOptions,
) -> int:
    """Certify an example pacemaker, on a virtual board or on the one at PORT.

    With neither --uses nor a target, the target is a reliability of 0.999.
    """
    from holter.ports.labels import port_label
    from holter_cli.show import Views
    from holter_cli.show_live import show_live
    from holter_hil import api
    from holter_hil.bench import CommandLineBench
    from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle
    from holter_hil.pacemaker.board import pacemaker_board
    from holter_hil.virtual.board import firmware_of

    if port and (fault or fault_rate is not None):
        raise InputError("--fault is for the virtual board; with --port, set it where that runs")
    if port and trace:
        raise InputError("--trace is for the virtual board; with --port, set TRACE in options.py")
    if port and runtime:
        raise InputError("--runtime is for the virtual board, and does not go with --port")
    if live.resume and out is None:
        raise InputError("--resume needs --out, the recording to go on with")
    out = out or _new_name()
    needs_target = uses is None or allow_failures is not None
    if needs_target and live.reliability is None and live.mtbf is None and not live.resume:
        live = replace(live, reliability=_DEFAULT_RELIABILITY)
    if live.html is None and (uses is None or live.reliability or live.mtbf):
        live = replace(live, html=out.with_name(f"{out.name.removesuffix('.holter')}.html"))
    views = Views(live, live.as_json, live.serve, out)
    views.check([MODEL_PATH, firmware_of(port or "")])
    timeout = timeout or (_REAL_CLOCK_TIMEOUT if port or clock == "real" else "1s")
    timeout_s, flags = options.seconds(timeout, "--timeout"), {}
    with contextlib.ExitStack() as stack:
        if not port:
            given = {"--port": "virtual", "--fault": fault, "--fault-rate": fault_rate}
            flags = {flag: str(value) for flag, value in given.items() if value is not None}
            fault_seed = None if live.resume else seed  # or the same strikes would come again
            board = pacemaker_board(
                fault, fault_rate, clock, fault_seed, runtime=runtime, trace=trace
            )
            port = stack.enter_context(board).port
        work = partial(
            api.run,
            MODEL_PATH,
            port,
            out,
            uses=uses,
            allow_failures=allow_failures,
            seed=seed,
            rest_s=options.rest_seconds(rest),
            bench=CommandLineBench(PacemakerOracle(), timeout_s=timeout_s, flags=flags),
            **live.arguments(),
        )
        title = f"Pacemaker on {port_label(port)}"
        return show_live(title, uses, views, lambda observer: work(observer=observer))


def _new_name() -> Path:
    stem = time.strftime("pacemaker-%Y%m%d-%H%M%S")
    names = (Path(f"{stem}{f'-{n}' if n else ''}.holter") for n in range(1000))
    return next(name for name in names if not name.exists())
