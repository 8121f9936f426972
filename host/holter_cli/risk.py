"""`holter risk`: say which components and connectors carry the risk."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.text import printable
from holter_cli import files, options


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
    from holter.report.console import console
    from holter.report.json_text import dumps
    from holter.report.risk_summary import risk_summary
    from holter.studies import risk as risk_study

    files.check_outputs([(html, files.HTML_MARK)] if html else [])
    study = risk_study.risk(path, recording=recording)
    for warning in study.warnings:
        print("holter: warning:", printable(warning), file=sys.stderr)
    if as_json:
        print(dumps(study.to_dict()))
    else:
        console().print(risk_summary(study))
    if html:
        from holter.report.html.risk import risk_page

        files.write_text(html, risk_page(study))
