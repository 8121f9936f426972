"""Fit every growth model to one set of failure data."""

from holter.estimate.growth.data import FailureData
from holter.estimate.growth.results import GrowthFits
from holter.estimate.growth.trend import laplace_trend


def fit_growth(
    data: FailureData,
    *,
    confidence: float = 0.95,
    mission: float | None = None,
    objective_intensity: float | None = None,
    predictive: bool = True,
) -> GrowthFits:
    trend = laplace_trend(data, confidence)
    return GrowthFits(
        data.failures, data.end, confidence, mission, objective_intensity, trend, {}, (), (), 0
    )
