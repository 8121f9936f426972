"""`holter risk`: say which components and connectors carry the risk."""

from pathlib import Path
from typing import Annotated

import typer

import holter
from holter_cli import files, options
from holter_cli.show_study import check_page, print_study


def risk(
    path: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Components, connectors, scenarios, failure modes."),
    ],
    recording: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure from the marks in this recording.")
    ] = None,
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Rank the parts of an architecture by risk, and give the total."""
    from holter.report.risk_summary import risk_summary

    check_page(html)
    study = holter.risk(path, recording=recording)
    print_study(study, risk_summary, as_json)
    if html:
        from holter.report.html.risk import risk_page

        files.write_text(html, risk_page(study))
