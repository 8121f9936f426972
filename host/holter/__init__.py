"""Reliability figures for embedded devices.

The names below are the public API, and are listed in docs/python-api.md. All else may change.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from holter.api.analyze import analyze
    from holter.api.monitor import monitor
    from holter.assess.assessment import Assessment
    from holter.core.errors import BenchError, HolterError, InputError
    from holter.core.severity import Severity
    from holter.fleet.export import Exported, export
    from holter.live.session import Observer
    from holter.model.read import read_model
    from holter.model.statistics import ModelStatistics, describe
    from holter.model.usage import Arc, UsageModel
    from holter.model.write import write_model
    from holter.studies.growth.study import GrowthStudy, growth
    from holter.studies.inputs.study import InputStudy, inputs
    from holter.studies.learn.study import Learned, learn
    from holter.studies.plan.study import Plan, plan
    from holter.studies.redundancy.study import SystemStudy, redundancy
    from holter.studies.risk.study import RiskStudy, risk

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
    "api.analyze": ("analyze",),
    "api.monitor": ("monitor",),
    "assess.assessment": ("Assessment",),
    "core.errors": ("BenchError", "HolterError", "InputError"),
    "fleet.export": ("Exported", "export"),
    "live.session": ("Observer",),
    "model.read": ("read_model",),
    "model.statistics": ("ModelStatistics", "describe"),
    "model.usage": ("Arc", "UsageModel"),
    "model.write": ("write_model",),
    "core.severity": ("Severity",),
    "studies.growth.study": ("GrowthStudy", "growth"),
    "studies.inputs.study": ("InputStudy", "inputs"),
    "studies.learn.study": ("Learned", "learn"),
    "studies.plan.study": ("Plan", "plan"),
    "studies.risk.study": ("RiskStudy", "risk"),
    "studies.redundancy.study": ("SystemStudy", "redundancy"),
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"holter.{home}"), name)
    raise AttributeError(f"module 'holter' has no attribute {name!r}")
