"""`holter model`: check a usage model and describe it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.model.usage import DEFAULT_PROFILE


def model(
    path: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A usage model: TOML, CSV, TSV or xlsx.")
    ],
    profile: Annotated[
        str, typer.Option(metavar="NAME", help="Which of the model's profiles to describe.")
    ] = DEFAULT_PROFILE,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Also find the figures that are slow on a large model.")
    ] = False,
) -> None:
    """Check a usage model, and say what its uses will be like."""
    from holter.model.read import read_model
    from holter.model.statistics import describe
    from holter.report.console import console
    from holter.report.json_text import dumps
    from holter.report.model_summary import model_summary

    usage_model = read_model(path)
    for warning in usage_model.warnings:
        print(f"holter: warning: {warning}", file=sys.stderr)
    with console(stderr=True).status("Solving the model"):
        statistics = describe(usage_model, profile, full=full)
    if as_json:
        print(dumps(statistics.to_dict()))
    else:
        console().print(model_summary(statistics))
