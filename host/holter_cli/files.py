"""Writing the files that a command is asked for."""

import os
from collections.abc import Iterable
from pathlib import Path

from holter.errors import InputError
from holter.report_marks import HEAD_BYTES


def check_outputs(outputs: Iterable[tuple[Path, bytes]], spared: Path | None = None) -> None:
    """Refuse, before any work, to write over a file that does not bear its kind's mark.

    A report can be made again from its evidence, so an earlier one is replaced.
    """
    seen = {spared.resolve()} if spared else set()
    for path, mark in outputs:
        try:
            if path.is_dir() or not path.parent.is_dir():
                raise InputError("is a folder, or lies in one that does not exist", path)
            if path.resolve() in seen:
                raise InputError("is named for two outputs", path)
            seen.add(path.resolve())
            if path.is_file() and path.stat().st_size:
                with path.open("rb") as file:
                    if mark not in file.read(HEAD_BYTES):
                        raise InputError(
                            "exists, and is not such a report: choose another name", path
                        )
        except OSError as error:
            raise InputError(error.strerror or str(error), path) from error


def write_text(path: Path, text: str) -> None:
    """Write the whole file or none of it."""
    data = text.encode(errors="backslashreplace")
    staged = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            path.write_bytes(data)
            return
        staged.write_bytes(data)
        staged.replace(path)
    except OSError as error:
        staged.unlink(missing_ok=True)
        raise InputError(f"cannot be written: {error.strerror}", path) from error
