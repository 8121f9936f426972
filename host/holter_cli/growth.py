"""`holter growth`: say whether reliability grows, and how far it has come."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.text import printable
from holter_cli import files, options


def growth(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Recordings, or one table of failure times, gaps or counts."
        ),
    ],
    end: Annotated[
        str | None, typer.Option(metavar="TIME", help="When observation ended, from its start.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    mission: Annotated[
        str | None, typer.Option(metavar="TIME", help="Give the chance of no failure in this time.")
    ] = None,
    objective: Annotated[
        str | None, typer.Option(metavar="MTBF", help="Give the further test time to reach this.")
    ] = None,
    confidence: options.Confidence = 0.95,
    html: options.Html = None,
    as_json: options.Json = False,
) -> None:
    """Test for reliability growth, fit growth models, and predict.

    A time with no unit is in the file's own unit, or in hours for recordings.
    """
    from holter.report.console import console
    from holter.report.growth_summary import growth_summary
    from holter.report.json_text import dumps
    from holter.studies import growth as growth_study

    files.check_outputs([(html, files.HTML_MARK)] if html else [])
    study = growth_study.growth(
        paths, end=end, sheet=sheet, mission=mission, objective=objective, confidence=confidence
    )
    for warning in study.warnings:
        print("holter: warning:", printable(warning), file=sys.stderr)
    if as_json:
        print(dumps(study.to_dict()))
    else:
        console().print(growth_summary(study))
    if html:
        from holter.report.html.growth import growth_page

        files.write_text(html, growth_page(study))
