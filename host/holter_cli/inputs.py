"""`holter inputs`: say which classes of input fail, and how reliable that leaves the whole."""

from pathlib import Path
from typing import Annotated

import typer

import holter
from holter_cli import options
from holter_cli.option_groups import TableOptions
from holter_cli.show_study import check_page, show_study


def inputs(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Tables of classes, or recordings of a bench."),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Give the chance that N runs in a row pass.")
    ] = None,
    seeded: Annotated[
        int | None, typer.Option(metavar="S", help="How many faults were put in on purpose.")
    ] = None,
    seeded_found: Annotated[
        int | None, typer.Option(metavar="K", help="How many of those the tests found.")
    ] = None,
    others_found: Annotated[
        int | None, typer.Option(metavar="N", help="How many other faults they found.")
    ] = None,
    lcov: options.Lcov = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")] = None,
    *,
    table: TableOptions,
    confidence: options.Confidence = 0.95,
    html: options.Html = None,
    as_json: options.Json = False,
) -> int:
    """Give reliability by class of input, and the faults left by fault seeding."""
    from holter.studies.inputs.summary import input_summary

    check_page(html, [*(paths or ()), lcov])
    study = holter.inputs(
        paths or (),
        runs=runs,
        seeded=seeded,
        seeded_found=seeded_found,
        others_found=others_found,
        lcov=lcov,
        sheet=sheet,
        confidence=confidence,
        **table.arguments(),
    )

    def page() -> str:
        from holter.studies.inputs.page import inputs_page

        return inputs_page(study)

    return show_study(study, input_summary, as_json, html, page)
