"""`holter risk`: say which components and connectors carry the risk."""

from pathlib import Path
from typing import Annotated

import typer

import holter
from holter_cli import options
from holter_cli.option_groups import TableOptions
from holter_cli.show_study import check_page, show_study


def risk(
    path: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="Components, connectors, scenarios, failure modes."),
    ],
    recording: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Measure from the marks in this recording.")
    ] = None,
    *,
    table: TableOptions,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Rank the parts of an architecture by risk, and give the total."""
    from holter.studies.risk.summary import risk_summary

    check_page(html, [path, recording])
    study = holter.risk(path, recording=recording, **table.arguments())

    def page() -> str:
        from holter.studies.risk.page import risk_page

        return risk_page(study)

    return show_study(study, risk_summary, as_json, html, page)
