"""`holter plan`: say how many uses or hours a target needs."""

from pathlib import Path
from typing import Annotated

import typer

import holter
from holter_cli import options


def plan(
    path: Annotated[
        Path | None, typer.Argument(metavar="[MODEL]", help="A usage model, to count steps too.")
    ] = None,
    reliability: options.Reliability = None,
    mtbf: options.Mtbf = None,
    confidence: options.Confidence = 0.95,
    failures: Annotated[int, typer.Option(metavar="N", help="Plan for up to this many.")] = 5,
    allow_failures: options.AllowFailures = None,
    profile: options.Profile = None,
    faults: Annotated[
        float | None, typer.Option(metavar="N", help="For Musa's prediction: faults before test.")
    ] = None,
    exposure_ratio: Annotated[
        float | None, typer.Option(metavar="K", help="Failures a fault causes in one execution.")
    ] = None,
    execution_frequency: Annotated[
        float | None,
        typer.Option(metavar="F", help="Instructions a second, over the program's instructions."),
    ] = None,
    reduction_factor: Annotated[
        float | None,
        typer.Option(metavar="B", help="Net faults removed a failure; 1 if not given."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Say how many uses or hours it takes to certify a target, or predict failures."""
    from holter.core.json_text import dumps
    from holter.studies.plan.prediction_summary import prediction_summary
    from holter.studies.plan.summary import plan_summary
    from holter.views.console import console

    hours = None if mtbf is None else options.seconds(mtbf, "--mtbf", bare_unit="h") / 3600
    result = holter.plan(
        options.usage_model(path) if path else None,
        reliability=reliability,
        mtbf_hours=hours,
        confidence=confidence,
        failures=failures,
        allow_failures=allow_failures,
        profile=profile,
        faults=faults,
        exposure_ratio=exposure_ratio,
        execution_frequency=execution_frequency,
        reduction_factor=reduction_factor,
    )
    if as_json:
        print(dumps(result.to_dict()))
        return
    if result.prediction:
        console().print(prediction_summary(result.prediction))
    if result.prediction and result.sizing:
        print()
    if result.sizing:
        console().print(plan_summary(result.sizing))
