"""`holter init`: start a bench of one's own."""

import json
import shlex
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from holter.core.text import printable
from holter_cli import options

_RUN = "holter run model.toml --port virtual:main.py --bench bench.py --uses 200 --out first.holter"
_RUN_C = "make\n  " + _RUN.replace("virtual:main.py", "exec:./kettle")
_RUN_PINS = (
    "holter run model.toml --port virtual:main.py --wiring wiring.toml --no-agent --clock stepped"
    " --reliability 0.999 --out fan.holter"
)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")],
    pins: Annotated[
        bool, typer.Option("--pins", help="Firmware with no agent, which is tested by its pins.")
    ] = False,
    language: Annotated[
        Literal["python", "c"],
        typer.Option(metavar="python|c", help="Of the firmware: MicroPython, or C."),
    ] = "python",
    as_json: options.Json = False,
) -> None:
    """Write a small working bench to copy from: firmware, model, oracle and a test."""
    from holter_hil.template import write_bench

    names = write_bench(folder, pins, language)
    if as_json:
        print(json.dumps({"version": 1, "folder": str(folder), "files": names}))
        return
    shown = printable(str(folder))
    print(f"Wrote a bench for {'a fan' if pins else 'a kettle'} in {shown}: {', '.join(names)}")
    command = _RUN_C if language == "c" else _RUN_PINS if pins else _RUN
    print(f"\nRun it on {'this computer' if language == 'c' else 'a virtual board'}:\n")
    if folder != Path():
        print("  cd", f'"{shown}"' if sys.platform == "win32" else shlex.quote(shown))
    print(f"  {command}\n\nREADME.md says how to go on.")
