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
    from holter.studies.planning import Plan, plan
    from holter.studies.risk import RiskStudy, risk
    from holter.studies.system import SystemStudy, redundancy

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
    "Plan",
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
    "plan",
    "read_model",
    "redundancy",
    "risk",
    "write_model",
]

# A module is loaded only when one of its names is asked for: numpy and scipy are slow to load.
_HOMES = {
    "api": ("analyze", "monitor"),
    "assessment": ("Assessment",),
    "errors": ("BenchError", "HolterError", "InputError"),
    "exporting.export": ("Exported", "export"),
    "live.session": ("Observer",),
    "model.read": ("read_model",),
    "model.statistics": ("ModelStatistics", "describe"),
    "model.usage": ("Arc", "UsageModel"),
    "model.write": ("write_model",),
    "severity": ("Severity",),
    "studies.growth": ("GrowthStudy", "growth"),
    "studies.inputs": ("InputStudy", "inputs"),
    "studies.learning": ("Learned", "learn"),
    "studies.planning": ("Plan", "plan"),
    "studies.risk": ("RiskStudy", "risk"),
    "studies.system": ("SystemStudy", "redundancy"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"holter.{home}"), name)
    raise AttributeError(f"module 'holter' has no attribute {name!r}")
