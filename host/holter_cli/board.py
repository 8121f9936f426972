"""`holter board`: run firmware on a virtual board."""

import contextlib
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.core.errors import InputError
from holter_cli import pacemaker_options

Runtime = Annotated[
    str | None,
    typer.Option(metavar="unix|wasi", help="The virtual board's MicroPython. wasi is 32-bit."),
]


def board(
    main: Annotated[
        Path | None, typer.Argument(metavar="[MAIN.py]", help="Default: the example pacemaker.")
    ] = None,
    fault: pacemaker_options.Fault = None,
    fault_rate: pacemaker_options.FaultRate = None,
    clock: pacemaker_options.Clock = "stepped",
    socket: Annotated[
        bool, typer.Option("--socket", help="Give a socket:// port on loopback, not a terminal.")
    ] = False,
    runtime: Runtime = None,
) -> None:
    """Run firmware on a virtual board until Ctrl-C. The first line printed is its port."""
    from holter_hil.pacemaker.board import pacemaker_board
    from holter_hil.virtual.board import VirtualBoard

    if main is None:
        virtual = pacemaker_board(fault, fault_rate, clock, socket=socket, runtime=runtime)
    elif fault or fault_rate is not None:
        raise InputError("--fault is for the example pacemaker, not for a MAIN.py of your own")
    else:
        virtual = VirtualBoard(main, socket=socket, runtime=runtime)
    for number in (signal.SIGINT, signal.SIGTERM):  # a script's `&` starts us deaf to SIGINT
        signal.signal(number, signal.default_int_handler)
    with virtual, contextlib.suppress(KeyboardInterrupt):
        print(virtual.port, flush=True)
        print("The board is running. Ctrl-C switches it off.", file=sys.stderr)
        virtual.wait()
