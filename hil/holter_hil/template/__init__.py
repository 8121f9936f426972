"""The benches that `holter init` writes. Their files end in .txt, so that no tool runs them."""

import contextlib
import os
from pathlib import Path

from holter.core.errors import InputError


def write_bench(folder: Path, pins: bool = False) -> list[str]:
    """Write all of the files or none, and return their names."""
    templates = Path(__file__).parent / ("pins" if pins else "")
    sources = {source.stem: source for source in sorted(templates.glob("*.txt"))}
    if taken := [name for name in sources if os.path.lexists(folder / name)]:
        raise InputError(f"it already has {', '.join(taken)}: choose another folder", folder)
    if os.path.isfile(folder):
        raise InputError("is a file, not a folder", folder)
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in sources.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(source.read_bytes())
    except OSError as error:
        for path in written:
            with contextlib.suppress(OSError):
                path.unlink()
        raise InputError(error.strerror or str(error), folder) from error
    return list(sources)
