"""Compiles the agent for a board, which then starts it sooner and in less heap.

A board says what it can load in `sys.implementation._mpy`: the format's version in the lowest
eight bits, its sub-version in the next two, and the processor for native code in the next four.
"""

import importlib
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from holter_hil.deploying.linking import AGENT, START, link_agent

_VERSION_MASK = 0xFF
_SUB_VERSION_SHIFT = 8
_SUB_VERSION_MASK = 3
_PROCESSOR_SHIFT = 10
_PROCESSOR_MASK = 0xF
# Native code is made only of the kinds that the tests run. Every Cortex-M runs a Cortex-M0's.
_PROCESSORS = {2: "x64"} | dict.fromkeys(range(4, 9), "armv6m")


def compile_agent(sources: Mapping[str, str], board_mpy: int) -> dict[str, bytes] | None:
    """Return the .mpy files by name, or None if this computer cannot make what the board loads.

    The sources are stripped, and go by the names of their modules.
    """
    version = f"v{board_mpy & _VERSION_MASK}.{board_mpy >> _SUB_VERSION_SHIFT & _SUB_VERSION_MASK}"
    processor = _PROCESSORS.get(board_mpy >> _PROCESSOR_SHIFT & _PROCESSOR_MASK)
    options = [f"-march={processor}"] if processor else []
    try:
        compiler = importlib.import_module("mpy_cross").mpy_cross
        if version not in _run(compiler, "--version").split("mpy ")[-1].split():
            return None
        return {
            f"{name}.mpy": _compile([compiler, *options], AGENT if name == START else name, text)
            for name, text in link_agent(sources, native=bool(processor)).items()
        }
    except (ImportError, AttributeError, OSError, SystemExit, subprocess.CalledProcessError):
        return None  # mpy-cross is not installed, or does not run here


def _compile(command: list[str], traceback_name: str, text: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "module.py")
        source.write_text(text, encoding="utf-8")
        _run(*command, "-s", f"{traceback_name}.py", str(source))
        return source.with_suffix(".mpy").read_bytes()


def _run(*command: str) -> str:
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout
