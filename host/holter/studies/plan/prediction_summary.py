"""Musa's prediction for the terminal."""

from rich.console import Group
from rich.text import Text

from holter.assess import wording
from holter.studies.plan.prediction import Prediction


def prediction_summary(prediction: Prediction) -> Group:
    intensity = prediction.initial_failures_per_hour
    lines = [
        f"At first: {intensity:.3g} failures an hour (MTBF {wording.duration(1 / intensity)}).",
        f"In all: {prediction.total_failures:,.0f} failures, if each one's fault is repaired.",
    ]
    if (hours := prediction.hours_to_objective) is not None:
        lines.append(
            f"To reach the MTBF: {wording.duration(hours, round_up=True)} of execution,"
            f" and about {prediction.failures_to_objective:,.0f} failures."
        )
    lines.append(
        "This rests on your figures alone; `holter growth` fits the failures as they come."
    )
    return Group(Text("Musa's prediction, before any test", "bold"), *map(Text, lines))
