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
    confidence: options.Confidence = 0.95,
    baud: options.Baud = 115200,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
) -> None:
    """Drive a device with uses drawn from its usage profile, until Ctrl-C or --uses."""
    from holter_cli.show import prints_aside, show_live
    from holter_hil import api
    from holter_hil.bench import load_bench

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
        confidence=confidence,
        baud=baud,
        resume=resume,
        overwrite=overwrite,
    )
    show_live(f"Driving {port}", uses, as_json, lambda observer: work(observer=observer))
