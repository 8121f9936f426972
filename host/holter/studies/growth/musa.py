"""Musa's prediction of the basic model's parameters, before any test."""

from dataclasses import dataclass
from math import inf, log

from holter.core.errors import InputError
from holter.studies.growth.results import ToObjective


@dataclass(frozen=True)
class MusaPrediction:
    """What Musa's basic model predicts from a program's properties, before any test."""

    initial_intensity: float  # λ₀, in the unit of the execution frequency
    total_failures: float  # ν₀
    to_objective: ToObjective | None


def musa_prediction(
    *,
    execution_frequency: float,
    exposure_ratio: float,
    inherent_faults: float,
    reduction_factor: float,
    objective_intensity: float | None = None,
) -> MusaPrediction:
    """Return λ₀ = f·K·ω₀ and ν₀ = ω₀/B (Musa, Iannino and Okumoto 1987)."""
    require_positive(
        execution_frequency=execution_frequency,
        exposure_ratio=exposure_ratio,
        inherent_faults=inherent_faults,
        reduction_factor=reduction_factor,
        objective_intensity=objective_intensity,
    )
    initial = execution_frequency * exposure_ratio * inherent_faults
    total = inherent_faults / reduction_factor
    if objective_intensity is None:
        return MusaPrediction(initial, total, None)
    return MusaPrediction(initial, total, exponential_decay(initial, total, objective_intensity))


def exponential_decay(intensity: float, failures_left: float, objective: float) -> ToObjective:
    """Return the way to an objective when intensity is proportional to the failures left."""
    if intensity <= objective:
        return ToObjective(0.0, 0.0)
    time = failures_left / intensity * (log(intensity) - log(objective))
    return ToObjective(time, failures_left * (1 - objective / intensity))


def require_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < inf:
            raise InputError(f"the {name.replace('_', ' ')} must be above 0, not {value}")
