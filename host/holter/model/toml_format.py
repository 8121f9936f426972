"""Moved to `formats/toml.py`."""

from holter.model.formats.toml import model_to_toml, parse_model

__all__ = ["model_to_toml", "parse_model"]
