"""Finds out that a file cannot be written before any work is done for it."""

import os
import tempfile
from pathlib import Path

from holter.core.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a file that could not be written. Only trying tells, so an empty one is made."""
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError("is a folder, or lies in one that does not exist", path)
        if path.is_file() or not path.exists():  # else it is a device or a pipe
            tempfile.TemporaryFile(prefix=".", dir=Path(os.path.realpath(path)).parent).close()
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror or error}", path) from error
