"""The hardware-in-the-loop harness.

The names below are the public API, and are listed in docs/python-api.md. All else may change.
"""

import importlib
from typing import TYPE_CHECKING

from holter_hil.bench import Bench
from holter_hil.boards.virtual import VirtualBoard
from holter_hil.oracle import Finding, Reply, Response

if TYPE_CHECKING:
    from holter_hil.api import run

__all__ = ["Bench", "Finding", "Reply", "Response", "VirtualBoard", "run"]


def __getattr__(name: str) -> object:
    if name in __all__:  # these need numpy and scipy, which are slow to load
        return getattr(importlib.import_module("holter_hil.api"), name)
    raise AttributeError(f"module 'holter_hil' has no attribute {name!r}")
