"""Moved to `formats/toml_details.py`."""

from holter.model.formats.toml_details import MAX_DATA_FIELDS, data_value

__all__ = ["MAX_DATA_FIELDS", "data_value"]
