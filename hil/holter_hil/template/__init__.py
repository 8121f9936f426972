"""The benches that `holter init` writes. Their files end in .txt, so that no tool runs them."""

import contextlib
import os
from pathlib import Path

from holter.core.errors import InputError
from holter.model.formats.c_header import header_text
from holter.model.formats.toml import parse_model
from holter.model.usage import DEFAULT_PROFILE
from holter_hil.firmware_files import FIRMWARE

_TEMPLATES = Path(__file__).parent


def write_bench(folder: Path, pins: bool = False, language: str = "python") -> list[str]:
    """Write all of the files or none, and return their names."""
    if pins and language == "c":
        raise InputError("the example for --pins is in Python only: leave out one of the flags")
    sources = _c_kettle() if language == "c" else _files_in("pins" if pins else "")
    if taken := [name for name in sources if os.path.lexists(folder / name)]:
        raise InputError(f"it already has {', '.join(taken)}: choose another folder", folder)
    if os.path.isfile(folder):
        raise InputError("is a file, not a folder", folder)
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in sources.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            with contextlib.suppress(OSError):
                path.unlink()
        raise InputError(error.strerror or str(error), folder) from error
    return list(sources)


def _files_in(subfolder: str) -> dict[str, bytes]:
    return {path.stem: path.read_bytes() for path in sorted((_TEMPLATES / subfolder).glob("*.txt"))}


def _c_kettle() -> dict[str, bytes]:
    python = _files_in("")
    files = _files_in("c") | {name: python[name] for name in ("bench.py", "model.toml")}
    files |= {name: (FIRMWARE / "c" / name).read_bytes() for name in ("holter.c", "holter.h")}
    model = parse_model(files["model.toml"].decode(), "model.toml")
    # It comes last, so that `make` does not take it to be older than the model.
    return files | {"model.h": header_text(model, DEFAULT_PROFILE).encode()}
