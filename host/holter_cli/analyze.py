"""`holter analyze`: assess recordings and tables."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from holter_cli import options


def analyze(
    evidence: Annotated[
        list[Path],
        typer.Argument(metavar="EVIDENCE...", help="Recordings, and tables of steps or counts."),
    ],
    model: Annotated[
        Path | None,
        typer.Option("--model", metavar="MODEL", help="Default: the first recording's own."),
    ] = None,
    profile: options.Profile = None,
    by: Annotated[
        Literal["build", "device"] | None,
        typer.Option(help="Also give each one's own figures, and compare them."),
    ] = None,
    reliability: options.Reliability = None,
    mtbf: options.Mtbf = None,
    confidence: options.Confidence = 0.95,
    severity: options.LeastSeverity = "minor",
    html: options.Html = None,
    junit: options.Junit = None,
    history: options.History = None,
    full: options.Full = False,
    as_json: options.Json = False,
) -> int:
    """Give the figures of recordings and tables and, with a target, the verdict."""
    from holter import api
    from holter.report.console import console
    from holter_cli.show import Views, show

    views = Views(as_json, html, junit, history)
    target = options.target(reliability, mtbf, confidence, severity)
    with console(stderr=True).status("Reading the evidence"):
        assessment = api.analyze(evidence, model=model, profile=profile, by=by, full=full, **target)
    return show(assessment, views)
