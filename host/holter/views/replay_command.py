"""The command that replays a failure, with the port and the bench that its run was given."""

import shlex
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from holter.core.errors import InputError
from holter.evidence.evidence import Failure, Origin
from holter.ports.selectors import EXEC
from holter.recording.file import Header, RecordingReader, is_recording
from holter.recording.settings import Settings

# A recording may come from anyone, so no other flag is taken from it.
_FLAGS = ("--port", "--bench", "--baud", "--fixture", "--fault", "--fault-rate")
_BUILT_IN_ORACLE = "PacemakerOracle"  # `holter replay` needs no file for it


def replay_command(failure: Failure) -> str | None:
    """Return the command, quoted for a POSIX shell, or None if the failure cannot be replayed.

    What the recording does not know stands in capitals, for the user to fill in.
    """
    if not isinstance(failure.use, int) or failure.group.origin is Origin.OBSERVED:
        return None
    settings = _settings(Path(failure.path))
    if settings is None:
        return None
    path = f"./{failure.path}" if failure.path.startswith("-") else failure.path
    flags = [word for flag in _flags(settings).items() for word in flag]
    return shlex.join(["holter", "replay", path, "--use", str(failure.use), *flags])


def first_replay_command(failures: Iterable[Failure]) -> str | None:
    """Return the command for the first of these failures that can be replayed."""
    return next(filter(None, map(replay_command, failures)), None)


def _flags(settings: Settings) -> dict[str, str]:
    flags = {"--port": "PORT"}
    hooks, given = settings.hooks, settings.replay_flags
    if "apply" in hooks or ("oracle" in hooks and settings.oracle != _BUILT_IN_ORACLE):
        flags["--bench"] = "BENCH.py"
    flags |= {flag: given[flag] for flag in _FLAGS if isinstance(given.get(flag), str)}
    for flag in ("--port", "--fixture"):  # whoever pastes the line must not run a file's command
        if flags.get(flag, "").startswith(EXEC):
            flags[flag] = f"{EXEC}COMMAND"
    return flags


def _settings(path: Path) -> Settings | None:
    """Return a recording's settings, or None for a table."""
    try:
        status = path.stat()
        if not (path.is_file() and is_recording(path)):
            return None
        return _cached_header(path.resolve(), status.st_ino, status.st_mtime_ns).settings
    except (InputError, OSError, ValueError):  # it has been moved since it was read
        return Settings()


@lru_cache(maxsize=128)  # a report asks once for each group of failures
def _cached_header(path: Path, _inode: int, _modified_ns: int) -> Header:
    return RecordingReader(path).header
