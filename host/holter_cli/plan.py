"""`holter plan`: say how many uses or hours a target needs."""

from pathlib import Path
from typing import Annotated

import typer

from holter.errors import InputError
from holter.model.usage import DEFAULT_PROFILE
from holter.target import Target
from holter_cli import options


def plan(
    path: Annotated[
        Path | None, typer.Argument(metavar="[MODEL]", help="A usage model, to count steps too.")
    ] = None,
    reliability: options.Reliability = None,
    mtbf: options.Mtbf = None,
    confidence: options.Confidence = 0.95,
    failures: Annotated[int, typer.Option(metavar="N", help="Plan for up to this many.")] = 5,
    profile: options.Profile = None,
    as_json: options.Json = False,
) -> None:
    """Say how many uses or hours it takes to certify a target."""
    from holter import planning
    from holter.report.console import console
    from holter.report.json_text import dumps
    from holter.report.plan_summary import plan_summary

    if profile and not path:
        raise InputError("--profile needs a MODEL")
    hours = None if mtbf is None else options.seconds(mtbf, "--mtbf", bare_unit="h") / 3600
    result = planning.plan(
        Target(reliability, hours, confidence),
        options.usage_model(path) if path else None,
        profile=profile or DEFAULT_PROFILE,
        failures=failures,
    )
    if as_json:
        print(dumps(result.to_dict()))
    else:
        console().print(plan_summary(result))
