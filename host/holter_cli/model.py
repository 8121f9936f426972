"""`holter model`: check a usage model and describe it."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from holter.core.report_marks import HTML_MARK
from holter.core.text import printable
from holter.fleet.outputs import check_distinct
from holter.model.usage import DEFAULT_PROFILE
from holter_cli import options
from holter_cli.files import check_reports, write_report
from holter_cli.option_groups import TableOptions
from holter_cli.status import Status


def model(
    path: options.Model,
    profile: options.Profile = None,
    as_json: options.Json = False,
    full: options.Full = False,
    ends: options.ModelEnds = None,
    start: options.ModelStart = None,
    ignore_guards: options.IgnoreGuards = False,
    sheet: options.ModelSheet = None,
    *,
    table: TableOptions,
    html: options.Html = None,
    passage_to: Annotated[
        str | None, typer.Option(metavar="STATE", help="Add the mean steps from each state to it.")
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Write the model as .toml, .csv, .tsv, .xlsx, .tml, .dot, .mmd, .svg,"
            " .tra (PRISM) or .drn (Storm), or its names as .h for the C agent.",
        ),
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file at --write.")
    ] = False,
) -> int:
    """Check a usage model, and say what its uses will be like."""
    from holter.model.statistics import describe
    from holter.model.write import planned_files, write_model
    from holter.views.console import console
    from holter.views.model_summary import model_summary
    from holter_cli.model_work import json_lines, with_cheapest_cover, working

    profile = profile or DEFAULT_PROFILE
    check_distinct([write], [path])  # first, or the advice would be to pass --overwrite
    check_reports([(html, HTML_MARK)], [path], planned_files(write, overwrite) if write else ())
    with working("Reading the model"):
        usage_model = options.usage_model(
            path,
            ends=ends or (),
            start=start,
            ignore_guards=ignore_guards,
            sheet=sheet,
            **table.arguments(),
        )
    if write:
        with working("Writing the model"):
            written = write_model(usage_model, write, profile=profile, overwrite=overwrite)
        for warning in written.warnings:
            print("holter: warning:", printable(warning), file=sys.stderr)
        print("Wrote", printable(" and ".join(map(str, written.paths))), file=sys.stderr)
        if not (as_json or html or passage_to or full):
            return Status.DONE
    with working("Solving the model"):
        statistics = describe(usage_model, profile, full=full, passage_to=passage_to)
        statistics = with_cheapest_cover(statistics, full)
        status = Status.DONE
        if html:
            from holter.views.html.model import model_page

            if not write_report(html, lambda: model_page(statistics)):
                status = Status.BENCH_ERROR
        lines = json_lines(statistics) if as_json else []
    if as_json:
        print(*lines, sep="\n")
    else:
        console().print(model_summary(statistics))
    return status
