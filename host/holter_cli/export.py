"""`holter export`: write every step and failure, for pandas."""

import os
from pathlib import Path
from typing import Annotated, Literal

import typer

from holter.fleet.outputs import check_distinct
from holter_cli import options
from holter_cli.analyze import EvidencePaths, OwnModel, Sheet
from holter_cli.option_groups import TableOptions
from holter_cli.progress import progress_line


def export(
    evidence: EvidencePaths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the two files.")],
    format: Annotated[
        Literal["csv", "parquet"], typer.Option(help="Parquet needs the extra `fleet`.")
    ] = "csv",
    model: OwnModel = None,
    profile: options.Profile = None,
    rules: options.Rules = None,
    sheet: Sheet = None,
    *,
    table: TableOptions,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files.")] = False,
) -> None:
    """Write every step and every failure, as CSV or Parquet."""
    import holter
    from holter.core.text import counted, printable

    # An earlier export may lie in a folder of evidence: `holter.export` tells it from the rest.
    named = [model, rules, *(path for path in evidence if not os.path.isdir(path))]
    check_distinct([out / f"{name}.{format}" for name in ("steps", "failures")], named)
    with progress_line() as progress:
        done = holter.export(
            evidence,
            out,
            format=format,
            model=model,
            profile=profile,
            rules=rules,
            sheet=sheet,
            overwrite=overwrite,
            progress=progress,
            **table.arguments(),
        )
    for warning in done.warnings:
        typer.echo(printable(f"Warning: {warning}"), err=True)
    print(printable(f"{done.steps_path}: {counted(done.steps, 'step')}"))
    print(printable(f"{done.failures_path}: {counted(done.failures, 'failure')}"))
