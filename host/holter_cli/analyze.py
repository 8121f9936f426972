"""`holter analyze`: assess recordings, logs and tables."""

from pathlib import Path
from typing import Annotated, Literal

import typer

import holter
from holter_cli import options
from holter_cli.option_groups import ReportOptions, TableOptions, TargetOptions
from holter_cli.progress import progress_line

EvidencePaths = Annotated[
    list[Path],
    typer.Argument(
        metavar="EVIDENCE...", help="Recordings, text logs, tables, and folders of them."
    ),
]
OwnModel = Annotated[
    Path | None,
    typer.Option("--model", metavar="MODEL", help="Default: the earliest recording's own."),
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet to read of each workbook.")
]


def analyze(
    evidence: EvidencePaths,
    model: OwnModel = None,
    profile: options.Profile = None,
    by: Annotated[
        Literal["build", "device"] | None,
        typer.Option(help="Also give each one's own figures, and compare them."),
    ] = None,
    *,
    target: TargetOptions,
    rules: options.Rules = None,
    sheet: Sheet = None,
    table: TableOptions,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Read recordings on this Dask cluster.")
    ] = None,
    lcov: options.Lcov = None,
    reports: ReportOptions,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="No effect: recordings are always judged anew.")
    ] = False,
    full: options.Full = False,
    as_json: options.Json = False,
) -> int:
    """Give the figures of recordings, logs and tables and, with a target, the verdict."""
    from holter.assess.comparison import breakdown_hint
    from holter_cli.show import Views, show

    views = Views(reports, as_json)
    views.check([*evidence, model, rules, lcov])
    with progress_line() as progress:
        assessment = holter.analyze(
            evidence,
            model=model,
            profile=profile,
            by=by,
            full=full,
            recompute=recompute,
            rules=rules,
            sheet=sheet,
            lcov=lcov,
            scheduler=scheduler,
            progress=progress,
            **target.arguments(),
            **table.arguments(),
        )
    status = show(assessment, views)
    if by is None and not as_json and (hint := breakdown_hint(assessment.evidence)):
        views.say(hint)
    return status
