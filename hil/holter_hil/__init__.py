"""The hardware-in-the-loop harness.

The names below are the public API, and are listed in docs/python-api.md. All else may change.
"""

import importlib
from typing import TYPE_CHECKING

from holter_hil.bench import Bench
from holter_hil.oracle import Finding, Reply, Response
from holter_hil.serving import current_port
from holter_hil.virtual.board import VirtualBoard

if TYPE_CHECKING:
    from holter_hil.api import run
    from holter_hil.deploying.deploy import deploy
    from holter_hil.generating.generate import generate
    from holter_hil.generating.generated import Generated
    from holter_hil.replaying.replay import Replay, replay

__all__ = [
    "Bench",
    "Finding",
    "Generated",
    "Replay",
    "Reply",
    "Response",
    "VirtualBoard",
    "current_port",
    "deploy",
    "generate",
    "replay",
    "run",
]

# These are slow to load, so they wait until they are asked for.
_HOMES = {
    "generate": "generating.generate",
    "Generated": "generating.generated",
    "deploy": "deploying.deploy",
    "run": "api",
    "replay": "replaying.replay",
    "Replay": "replaying.replay",
}


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(importlib.import_module(f"holter_hil.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'holter_hil' has no attribute {name!r}")
