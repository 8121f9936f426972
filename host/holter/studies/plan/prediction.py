"""Musa's prediction before any test, in the hours that `holter plan` speaks of."""

from dataclasses import dataclass

from holter.core.errors import InputError
from holter.studies.growth.musa import musa_prediction


@dataclass(frozen=True)
class Prediction:
    """The failures to expect of a program that has not been tested yet."""

    initial_failures_per_hour: float
    total_failures: float
    hours_to_objective: float | None  # of execution; None with no objective
    failures_to_objective: float | None


def predict(
    faults: float,
    exposure_ratio: float,
    executions_per_s: float,
    reduction_factor: float,
    mtbf_hours: float | None,
) -> Prediction:
    """Return Musa's basic model with λ₀ = f·K·ω₀ and ν₀ = ω₀/B."""
    if not all(
        1e-50 < x < 1e50 for x in (faults, exposure_ratio, executions_per_s, reduction_factor)
    ):
        raise InputError("each figure of Musa's prediction must be a finite number above 0")
    found = musa_prediction(
        execution_frequency=3600 * executions_per_s,
        exposure_ratio=exposure_ratio,
        inherent_faults=faults,
        reduction_factor=reduction_factor,
        objective_intensity=mtbf_hours and 1 / mtbf_hours,
    )
    way = found.to_objective
    return Prediction(
        found.initial_intensity,
        found.total_failures,
        way.further_time if way else None,
        way.further_failures if way else None,
    )
