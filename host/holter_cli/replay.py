"""`holter replay`: run one use of a recording again."""

import contextlib
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from holter.core.errors import InputError
from holter.core.text import counted
from holter_cli import options, pacemaker_options

if TYPE_CHECKING:
    from holter_hil.replaying.shrink import Shrunk


def replay(
    recording: Annotated[Path, typer.Argument(metavar="FILE", help="A recording of a run.")],
    port: options.Port,
    use: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="The use's number. Default: the first that failed."),
    ] = None,
    shrink: Annotated[
        bool, typer.Option("--shrink", help="Cut it to a short use that fails in the same way.")
    ] = False,
    tries: Annotated[int, typer.Option(metavar="N", min=1, help="The most for --shrink.")] = 200,
    bench: Annotated[
        Path | None, typer.Option(metavar="FILE.py", help="The bench that it was run with.")
    ] = None,
    timeout: Annotated[
        str | None, typer.Option(metavar="TIME", help="Default: as in the recording.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep a recording of the replay.")
    ] = None,
    clock: options.BoardClock = None,
    fixture: options.Fixture = None,
    fault: pacemaker_options.Fault = None,
    fault_rate: pacemaker_options.FaultRate = None,
    baud: options.Baud = 115200,
    as_json: options.Json = False,
) -> None:
    """Run one use again, and say whether it fails again. For the demo's, use --port virtual."""
    from holter.core.json_text import dumps
    from holter.live.session import Observer
    from holter.recording.judging import recorded_model
    from holter.views.console import console
    from holter_cli.show_live import prints_aside, stopped_by_signals
    from holter_hil.bench import load_bench
    from holter_hil.pacemaker import pacemaker_board
    from holter_hil.replaying import replay as replaying
    from holter_hil.replaying.wording import replay_text

    reader = replaying.driven_recording(recording)
    timeout_s = replaying.recorded_timeout_s(reader)
    timeout_s = timeout_s if timeout is None else options.seconds(timeout, "--timeout")
    observer = Observer()
    with contextlib.ExitStack() as stack:
        stack.enter_context(prints_aside(as_json))
        own_bench = load_bench(bench, timeout_s)
        if port == "virtual":
            if not replaying.is_pacemaker(recorded_model(reader)):
                raise InputError("--port virtual is the pacemaker: for yours, give virtual:MAIN.py")
            port = stack.enter_context(pacemaker_board(fault, fault_rate)).port
        elif fault or fault_rate is not None:
            raise InputError("--fault and --fault-rate go with --port virtual")
        stack.enter_context(stopped_by_signals(observer))
        found = replaying.replay(
            recording,
            use,
            port,
            shrink=shrink,
            tries=tries,
            bench=own_bench,
            fixture=fixture,
            clock=clock,
            out=out,
            baud=baud,
            observer=observer,
            progress=_Progress(tries),
        )
    if as_json:
        print(dumps(found.to_dict()))
    else:
        console().print(replay_text(found, shrink), soft_wrap=True)


class _Progress:
    """Gives a line for each gain, and for every tenth try."""

    def __init__(self, most_tries: int) -> None:
        self._most_tries = most_tries
        self._steps = 0

    def __call__(self, shrunk: "Shrunk") -> None:
        before, self._steps = self._steps, len(shrunk.trace.steps)
        if self._steps != before or shrunk.tries % 10 == 0:
            tries = f"try {shrunk.tries} of at most {self._most_tries}"
            print(f"Shrinking, {tries}: {counted(self._steps, 'step')}", file=sys.stderr)
