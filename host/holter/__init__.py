"""Reliability figures for embedded devices.

The names below are the public API, and are listed in docs/python-api.md. All else may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from holter.api import analyze, monitor
    from holter.assessment import Assessment
    from holter.errors import BenchError, HolterError, InputError
    from holter.exporting.export import Exported, export
    from holter.live.session import Observer
    from holter.model.read import read_model
    from holter.model.statistics import ModelStatistics, describe
    from holter.model.usage import Arc, UsageModel
    from holter.model.write import write_model
    from holter.severity import Severity
    from holter.studies.growth import GrowthStudy, growth
    from holter.studies.inputs import InputStudy, inputs
    from holter.studies.learning import Learned, learn
    from holter.studies.risk import RiskStudy, risk
    from holter.system_study import SystemStudy, redundancy

__all__ = [
    "Arc",
    "Assessment",
    "BenchError",
    "Exported",
    "GrowthStudy",
    "HolterError",
    "InputError",
    "InputStudy",
    "Learned",
    "ModelStatistics",
    "Observer",
    "RiskStudy",
    "Severity",
    "SystemStudy",
    "UsageModel",
    "analyze",
    "describe",
    "export",
    "growth",
    "inputs",
    "learn",
    "monitor",
    "read_model",
    "redundancy",
    "risk",
    "write_model",
]

# Lightest first: numpy and scipy are loaded only when a name needs them.
_HOMES = (
    "errors",
    "severity",
    "model.usage",
    "model.write",
    "model.statistics",
    "api",
    "exporting.export",
    "studies.learning",
    "studies.growth",
    "studies.risk",
    "studies.inputs",
    "system_study",
)


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        module = importlib.import_module(f"holter.{home}")
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module 'holter' has no attribute {name!r}")
