"""The bench of the example pacemaker: its usage model and its oracle."""

from pathlib import Path

from holter_hil.pacemaker.board import pacemaker_board
from holter_hil.pacemaker.oracle import PacemakerOracle

MODEL_PATH = Path(__file__).with_name("model.toml")

__all__ = ["MODEL_PATH", "PacemakerOracle", "pacemaker_board"]
