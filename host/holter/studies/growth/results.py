"""What a growth analysis returns. Times and intensities are in the unit of the data.

An open end is `math.inf` here, and null in `to_dict`.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from math import isfinite
from typing import Any

from numpy.typing import ArrayLike

from holter.studies.growth.data import Floats
from holter.studies.growth.trend import Trend

TITLES = {
    "musa_basic": "Musa basic",
    "musa_okumoto": "Musa-Okumoto",
    "jelinski_moranda": "Jelinski-Moranda",
    "delayed_s_shaped": "Delayed S-shaped",
    "weibull": "Weibull",
}


@dataclass(frozen=True)
class Estimate:
    """A value with its two-sided profile-likelihood interval."""

    value: float
    lower: float
    upper: float


@dataclass(frozen=True)
class ToObjective:
    """How much more testing a model expects before the failure rate meets the objective."""

    further_time: float  # 0 if the objective is met and stays met
    further_failures: float


@dataclass(frozen=True)
class NoFit:
    """Stands in for a growth model that cannot be fitted to these failures."""

    no_fit: str  # the reason


@dataclass(frozen=True)
class ModelFit:
    """One growth model's fitted parameters, and what it predicts."""

    parameters: dict[str, Estimate]
    log_likelihood: float
    aic: float
    total_faults: Estimate | None  # None for Musa-Okumoto, which has no limit
    faults_left: Estimate | None
    present_intensity: Estimate
    present_mtbf: Estimate
    mission_reliability: Estimate | None  # None with no mission
    to_objective: ToObjective | None  # None with no objective
    mean: Callable[[ArrayLike], Floats] = field(repr=False, compare=False)  # failures by time t
    intensity: Callable[[ArrayLike], Floats] = field(repr=False, compare=False)
    prequential_log_likelihood: float | None = None  # -inf if it ruled out what came next

    def to_dict(self) -> dict[str, Any]:
        """Return each estimate as a number, with `NAME_interval` beside it."""
        return {
            **_flat({name: getattr(self, name) for name in _ESTIMATES}),
            "parameters": _flat(dict(self.parameters)),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "prequential_log_likelihood": _finite(self.prequential_log_likelihood),
            "to_objective": self.to_objective
            and {name: _finite(value) for name, value in asdict(self.to_objective).items()},
        }


@dataclass(frozen=True)
class GrowthFits:
    """The results of fitting each growth model to the same failures."""

    failures: int
    end: float
    confidence: float
    mission: float | None
    objective_intensity: float | None
    trend: Trend
    models: dict[str, ModelFit | NoFit]  # in the order of TITLES
    ranking_by_aic: tuple[str, ...]  # best first; only models with a fit
    ranking_by_prediction: tuple[str, ...]  # empty if no prediction was made
    predictions: int  # how many each ranked model was scored on

    @property
    def fits(self) -> dict[str, ModelFit]:
        return {name: fit for name, fit in self.models.items() if isinstance(fit, ModelFit)}

    def to_dict(self) -> dict[str, Any]:
        return {
            "failures": self.failures,
            "end": self.end,
            "confidence": self.confidence,
            "mission": self.mission,
            "objective_intensity": self.objective_intensity,
            "trend": asdict(self.trend),
            "models": {
                name: fit.to_dict() if isinstance(fit, ModelFit) else asdict(fit)
                for name, fit in self.models.items()
            },
            "ranking": {
                "aic": list(self.ranking_by_aic),
                "prediction": list(self.ranking_by_prediction),
                "predictions": self.predictions,
            },
        }


_ESTIMATES = (
    "total_faults",
    "faults_left",
    "present_intensity",
    "present_mtbf",
    "mission_reliability",
)


def _flat(estimates: dict[str, Estimate | None]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, each in estimates.items():
        flat[name] = each and _finite(each.value)
        flat[f"{name}_interval"] = each and [_finite(each.lower), _finite(each.upper)]
    return flat


def _finite(value: float | None) -> float | None:
    return value if value is not None and isfinite(value) else None
