"""`holter plan`: say how many uses or hours a target needs."""

from dataclasses import asdict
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
    from holter.report.console import console
    from holter.report.json_text import dumps
    from holter.report.plan_summary import plan_summary
    from holter.report.prediction_summary import prediction_summary
    from holter.studies import planning
    from holter.studies.prediction import predict

    if profile and not path:
        raise InputError("--profile needs a MODEL")
    hours = None if mtbf is None else options.seconds(mtbf, "--mtbf", bare_unit="h") / 3600
    target = Target(reliability, hours, confidence)
    prediction = result = None
    if faults is not None and exposure_ratio is not None and execution_frequency is not None:
        reduction = 1 if reduction_factor is None else reduction_factor
        prediction = predict(faults, exposure_ratio, execution_frequency, reduction, hours)
    elif {faults, exposure_ratio, execution_frequency, reduction_factor} != {None}:
        raise InputError("a prediction needs --faults, --exposure-ratio and --execution-frequency")
    if target.asks or path or not prediction:
        model = options.usage_model(path) if path else None
        result = planning.plan(target, model, profile=profile or DEFAULT_PROFILE, failures=failures)
    if as_json:
        figures = result.to_dict() if result else {"version": planning.JSON_VERSION}
        print(dumps(figures | ({"prediction": asdict(prediction)} if prediction else {})))
        return
    if prediction:
        console().print(prediction_summary(prediction))
    if prediction and result:
        print()
    if result:
        console().print(plan_summary(result))
