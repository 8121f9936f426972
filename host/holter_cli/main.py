"""The entry point. Commands import the heavy libraries themselves, so that `--help` is quick."""

import sys

import typer

from holter.errors import BenchError, HolterError
from holter_cli.model import model
from holter_cli.status import Status

app = typer.Typer(
    help="Record what an embedded device does, and say how reliable its firmware is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(model)


@app.callback()
def _commands() -> None:
    pass  # without a callback, typer would make a lone command the whole program


def main() -> None:
    try:
        app()
    except HolterError as error:
        print(f"holter: {error}", file=sys.stderr)
        sys.exit(Status.BENCH_ERROR if isinstance(error, BenchError) else Status.BAD_INPUT)
