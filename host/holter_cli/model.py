"""`holter model`: check a usage model and describe it."""

from holter.model.usage import DEFAULT_PROFILE
from holter_cli import options


def model(
    path: options.Model,
    profile: options.Profile = None,
    as_json: options.Json = False,
    full: options.Full = False,
) -> None:
    """Check a usage model, and say what its uses will be like."""
    from holter.model.statistics import describe
    from holter.report.console import console
    from holter.report.json_text import dumps
    from holter.report.model_summary import model_summary

    usage_model = options.usage_model(path)
    with console(stderr=True).status("Solving the model"):
        statistics = describe(usage_model, profile or DEFAULT_PROFILE, full=full)
    if as_json:
        print(dumps(statistics.to_dict()))
    else:
        console().print(model_summary(statistics))
