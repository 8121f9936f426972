"""The entry point. Commands import the heavy libraries themselves, so that `--help` is quick."""

import sys

import typer

from holter.errors import BenchError, HolterError
from holter.text import printable
from holter_cli.analyze import analyze
from holter_cli.board import board
from holter_cli.demo import demo
from holter_cli.model import model
from holter_cli.monitor import monitor
from holter_cli.run import run
from holter_cli.status import Status

app = typer.Typer(
    help="Record what an embedded device does, and say how reliable its firmware is.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (demo, board, run, monitor, analyze, model):
    app.command()(command)


def main() -> None:
    try:
        app()
    except HolterError as error:
        print("holter:", printable(str(error), keep="\n"), file=sys.stderr)
        sys.exit(Status.BENCH_ERROR if isinstance(error, BenchError) else Status.BAD_INPUT)
