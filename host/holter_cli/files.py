"""Writing the files that a command is asked for."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from holter.core.errors import BenchError, InputError
from holter.core.report_marks import HEAD_BYTES
from holter.core.writable import check_writable
from holter.fleet.outputs import Inputs, check_distinct
from holter_cli.status import complain, described


def check_reports(
    reports: Sequence[tuple[Path | None, bytes]],
    inputs: Inputs,
    other_outputs: Iterable[Path] = (),
) -> None:
    """Refuse, before any work, a report that cannot be written, or would cost another file.

    A report can be made again from its evidence, so a file that bears its kind's mark is replaced.
    """
    check_distinct([*other_outputs, *(path for path, _ in reports)], inputs)
    for path, mark in reports:
        if path:
            check_writable(path)
            _check_mark(path, mark)


def _check_mark(path: Path, mark: bytes) -> None:
    try:
        if path.is_file() and path.stat().st_size and not _is_standard_output(path):
            with path.open("rb") as file:
                if mark not in file.read(HEAD_BYTES):
                    raise InputError("exists, and is not such a report: choose another name", path)
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error


def write_report(path: Path, make: Callable[[], str]) -> bool:
    """Make and write a report. If that fails, say so and return False: the rest must go on."""
    try:
        write_text(path, make())
    except BenchError as error:
        complain(str(error))
    except Exception as error:
        complain(f"{path}: cannot be made: {described(error)}")
    else:
        return True
    return False


def write_text(path: Path, text: str) -> None:
    """Write the whole file or none of it."""
    if _is_standard_output(path):
        sys.stdout.write(text)
        return
    data, final = text.encode(errors="backslashreplace"), Path(os.path.realpath(path))
    staged = final.with_name(f".{final.name[:50]}.{os.getpid()}")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe
            path.write_bytes(data)
            return
        staged.write_bytes(data)
        staged.replace(final)
    except OSError as error:
        raise BenchError(f"{path}: cannot be written: {error.strerror}") from error
    finally:
        with contextlib.suppress(OSError):
            staged.unlink()


def _is_standard_output(path: Path) -> bool:
    """Tell /dev/stdout, which may lead to a log that must not be replaced."""
    return str(path) in ("/dev/stdout", "/dev/fd/1")
