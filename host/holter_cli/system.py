"""`holter system`: say what redundancy and repair buy."""

from pathlib import Path
from typing import Annotated

import typer

from holter_cli import options
from holter_cli.option_groups import TableOptions
from holter_cli.show_study import check_page, show_study


def system(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of rates per hour, or blocks in TOML.")
    ],
    down: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="The table's states that are down.")
    ] = None,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="Such as 500h or 10y; 1y by default. May be repeated."),
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    *,
    table: TableOptions,
    confidence: options.Confidence = 0.95,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Find the reliability, availability and MTTF of a redundant system.

    A time with no unit is in hours.
    """
    from holter.studies.redundancy.study import redundancy
    from holter.studies.redundancy.summary import system_summary

    check_page(html, [path])
    # Rounded, so that a time comes back from seconds as it was typed.
    hours = [float(f"{options.seconds(t, '--at', bare_unit='h') / 3600:.15g}") for t in at or ()]
    study = redundancy(
        path,
        down=down or (),
        at_hours=hours,
        confidence=confidence,
        sheet=sheet,
        **table.arguments(),
    )

    def page() -> str:
        from holter.studies.redundancy.page import system_page

        return system_page(study)

    return show_study(study, system_summary, as_json, html, page)
