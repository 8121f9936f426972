"""Strict JSON: a number that is not finite is written as null."""

import json
import math
from collections.abc import Mapping


def dumps(obj: object) -> str:
    """Return indented JSON in ASCII, so that it survives any encoding of stdout."""
    return json.dumps(_plain(obj), indent=2, allow_nan=False)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):  # a numpy scalar or array, without importing numpy
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
