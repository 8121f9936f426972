"""The checks that every command makes on the files it will write, before it does any work.

No output may be one of the inputs or another output. Files are compared by what they are, so a
link or another spelling changes nothing. A folder among the inputs stands for the evidence in it.
The files that lie beside a recording while it is written count as part of that recording.
"""

import os
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from holter.core.errors import InputError
from holter.recording.side_files import ENDINGS

Inputs = Iterable[str | PathLike[str] | None]
_Identity = tuple[int, int] | str


def check_distinct(outputs: Iterable[Path | None], inputs: Inputs = ()) -> None:
    """Refuse an output that is also an input, or that is named twice."""
    written: dict[_Identity, Path] = {}
    for path in filter(None, outputs):
        if _identity(path) in written:
            raise InputError("is named for two outputs", path)
        written[_identity(path)] = path
    if not written:
        return
    named = [Path(each) for each in inputs if each is not None]
    read = {_identity(each): each for each in named}
    if any(map(os.path.isdir, named)) and any(map(os.path.exists, written.values())):
        read |= {_identity(each): each for each in _evidence_in(filter(os.path.isdir, named))}
    for identity, path in written.items():
        if identity in read and not os.path.isdir(path):
            which = "one of the inputs" if read[identity] == path else f"the input {read[identity]}"
            raise InputError(f"exists as {which}, which is never written over", path)
        recording, _, ending = os.path.realpath(path).rpartition("-")
        if ending in ENDINGS and (owner := (read | written).get(_identity(Path(recording)))):
            raise InputError(f"is kept for a part of {owner}: choose another name", path)


def _identity(path: Path) -> _Identity:
    try:
        status = path.stat()
    except OSError:
        status = None
    if status and status.st_ino:  # some network disks number no file
        return status.st_dev, status.st_ino
    return os.path.normcase(os.path.realpath(path))


def _evidence_in(folders: Iterable[Path]) -> list[Path]:
    from holter.fleet.folders import find_files  # slow to load, and seldom needed

    files = find_files(list(folders))
    return [*files.recordings, *files.tables, *files.logs]
