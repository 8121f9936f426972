"""`holter analyze`: assess recordings and tables."""

from pathlib import Path
from typing import Annotated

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
    confidence: options.Confidence = 0.95,
    full: options.Full = False,
    as_json: options.Json = False,
) -> None:
    """Give the figures of recordings and tables."""
    from holter import api
    from holter.report.console import console
    from holter_cli.show import show

    with console(stderr=True).status("Reading the evidence"):
        assessment = api.analyze(
            evidence, model=model, profile=profile, confidence=confidence, full=full
        )
    show(assessment, as_json)
