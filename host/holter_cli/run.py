"""`holter run`: drive a device with uses drawn from its profile."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from holter_cli import options


def run(
    model: options.Model,
    port: options.Port,
    out: options.Out,
    uses: options.Uses = None,
    seed: options.Seed = None,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="FILE.py", help="Python that defines oracle, apply or reset."),
    ] = None,
    timeout: options.Timeout = "2s",
    profile: options.Profile = None,
    reliability: options.Reliability = None,
    mtbf: options.Mtbf = None,
    confidence: options.Confidence = 0.95,
    severity: options.LeastSeverity = "minor",
    html: options.Html = None,
    junit: options.Junit = None,
    history: options.History = None,
    serve: options.Serve = False,
    baud: options.Baud = 115200,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> int:
    """Drive a device with uses drawn from its usage profile, until a verdict, --uses or Ctrl-C."""
    from holter_cli.show import Views, prints_aside, show_live
    from holter_hil import api
    from holter_hil.bench import load_bench

    views = Views(as_json, html, junit, history, serve, out)
    with prints_aside(as_json):
        own_bench = load_bench(bench, options.seconds(timeout, "--timeout"))
    work = partial(
        api.run,
        options.usage_model(model),
        port,
        out,
        uses=uses,
        seed=seed,
        profile=profile,
        bench=own_bench,
        **options.target(reliability, mtbf, confidence, severity),
        baud=baud,
        resume=resume,
        overwrite=overwrite,
    )
    return show_live(f"Driving {port}", uses, views, lambda observer: work(observer=observer))
