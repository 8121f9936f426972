"""`holter growth`: say whether reliability grows, and how far it has come."""

from pathlib import Path
from typing import Annotated

import typer

import holter
from holter_cli import options
from holter_cli.option_groups import TableOptions
from holter_cli.show_study import check_page, show_study


def growth(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Recordings, text logs, folders, or one table of failures."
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
    rules: options.Rules = None,
    *,
    table: TableOptions,
    confidence: options.Confidence = 0.95,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Test for reliability growth, fit growth models, and predict.

    A time with no unit is in the file's own unit, or in hours for recordings.
    """
    from holter.studies.growth.summary import growth_summary

    check_page(html, [*paths, rules] if rules else paths)
    study = holter.growth(
        paths,
        end=end,
        sheet=sheet,
        mission=mission,
        objective=objective,
        confidence=confidence,
        rules=rules,
        **table.arguments(),
    )

    def page() -> str:
        from holter.studies.growth.page import growth_page

        return growth_page(study)

    return show_study(study, growth_summary, as_json, html, page)
