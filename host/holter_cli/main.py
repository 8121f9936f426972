"""The entry point. Commands import the heavy libraries themselves, so that `--help` is quick."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Iterable
from typing import Any

import typer

from holter.core.errors import InputError
from holter_cli.option_groups import with_groups_spread
from holter_cli.status import Status, after_lost_output, complain, described
from holter_cli.streams import guarded_streams

# Each is a function of that name, in a module of that name.
_COMMANDS = (
    "demo",
    "init",
    "board",
    "ports",
    "doctor",
    "deploy",
    "run",
    "monitor",
    "analyze",
    "export",
    "show",
    "replay",
    "model",
    "generate",
    "learn",
    "plan",
    "growth",
    "system",
    "risk",
    "inputs",
)
_OTHER_MODULES = {"show": "show_use"}
_RUN_USER_CODE = {"run", "replay"}


def app_of(names: Iterable[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(
        help="Record what an embedded device does, and say how reliable its firmware is.",
        callback=lambda: None,  # or a single command would need no name
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in names:
        module = importlib.import_module(f"holter_cli.{_OTHER_MODULES.get(name, name)}")
        command = getattr(module, name)
        # Left to itself, the list of commands cuts each description short.
        summary = (command.__doc__ or "").partition("\n")[0]
        app.command(short_help=summary)(with_groups_spread(command))
    return app


# Typer does not export this class, and its home differs from version to version.
_UsageError: Any = typer.BadParameter.__base__


def main(arguments: list[str] | None = None) -> None:
    # Our matrices are small or sparse, and idle BLAS threads spin on the cores that a bench needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is ours
        arguments = sys.argv[1:]
        _collect_less_garbage(arguments)
    with guarded_streams() as stdout:
        status = _carry_out(arguments)
        stdout.flush()
        if stdout.loss:
            complain(f"standard output cannot be written: {stdout.loss.strerror}")
            status = after_lost_output(status)
    sys.exit(status)


def _collect_less_garbage(arguments: list[str]) -> None:
    """The libraries' objects never die, yet searching them takes a fifth of a short command."""

    def keep_memory_level(*_: object) -> None:
        gc.set_threshold(20_000, 2, 2)
        gc.callbacks.remove(keep_memory_level)  # a Ctrl-C that struck in it would be lost

    gc.set_threshold(250_000)  # the first search waits until they are loaded
    gc.callbacks.append(keep_memory_level)
    # The last search also closes the files that a user's bench has left open.
    if _RUN_USER_CODE.isdisjoint(arguments):
        atexit.register(gc.freeze)


def _carry_out(arguments: list[str]) -> int:
    """Return the exit status. Python's own for an exception is 1, which here means rejected."""
    arguments = arguments or ["--help"]
    try:
        # Typer prepares every option of every command that it is given.
        app = app_of(arguments[:1] if arguments[0] in _COMMANDS else _COMMANDS)
        return app(arguments, prog_name="holter", standalone_mode=False) or 0
    except _UsageError as error:
        command = error.ctx.command_path if error.ctx else "holter"
        complain(f"{error.format_message()} (see `{command} --help`)")
        return Status.BAD_INPUT
    except (KeyboardInterrupt, typer.Abort):
        return Status.INTERRUPTED
    except SystemExit as ended:  # Typer's answer to a broken pipe, such as a board's
        complain(f"ended unexpectedly: {ended.__context__ or ended}")
        return Status.BENCH_ERROR
    except Exception as error:
        complain(described(error))
        return Status.BAD_INPUT if isinstance(error, InputError) else Status.BENCH_ERROR
