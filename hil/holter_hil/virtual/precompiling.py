"""Compiles the virtual board's own modules once. Compiling them is most of the cost of a boot."""

import importlib
import shutil
import subprocess
from pathlib import Path

_FORMAT = b"mpy v6"  # that the Unix port loads


def precompiled(sources: Path, copy: Path) -> Path:
    """Return the folder `copy`, filled with bytecode; or `sources`, if mpy-cross cannot make it."""
    try:
        compiler = importlib.import_module("mpy_cross").mpy_cross
        if _FORMAT not in subprocess.check_output([compiler, "--version"]):
            return sources
        copy.mkdir()
        for source in sources.rglob("*.py"):
            target = copy / source.relative_to(sources)
            target.parent.mkdir(exist_ok=True)
            if source.name.startswith("virtual_"):
                # Tracebacks name the copy, as `__file__` does.
                names = ["-s", target, "-o", target.with_suffix(".mpy"), source]
                subprocess.run([compiler, *map(str, names)], check=True, capture_output=True)
            else:
                shutil.copyfile(source, target)
    except (ImportError, AttributeError, OSError, SystemExit, subprocess.CalledProcessError):
        return sources
    return copy
