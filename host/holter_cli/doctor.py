"""`holter doctor`: examine a board and its link."""

import dataclasses
import platform
import sys

from holter.core.text import printable
from holter.ports.baud import DEFAULT_BAUD
from holter_cli import options
from holter_cli.status import Status


def doctor(
    port: options.Port = "auto", baud: options.Baud = DEFAULT_BAUD, as_json: options.Json = False
) -> int:
    """Examine a board and its link, and say what to do next.

    It stops the board's program, resets the board several times, and starts the program again.
    It changes no file on the board.
    """
    from importlib.metadata import version

    from holter.core.json_text import dumps
    from holter_hil.doctor.examination import examine
    from holter_hil.doctor.wording import next_steps, rows

    print("Examining the board, which will be reset. This takes under a minute.", file=sys.stderr)
    found = examine(port, baud)
    steps = next_steps(found, port)
    if as_json:
        host = {
            "system": platform.platform(),
            "python": platform.python_version(),
            **{name: version(name) for name in ("holter", "pyserial")},
        }
        results = dataclasses.asdict(found)
        print(dumps({"version": 1, "ok": found.ok, "host": host, **results, "next": steps}))
    else:
        listed = rows(found)
        width = max(len(heading) for heading, _ in listed)
        lines = [f"{heading:{width}}  {text}" for heading, text in listed]
        lines += [f"Warning: {warning}" for warning in found.warnings]
        for line in (*lines, "", "Next:", *(f"- {step}" for step in steps)):
            print(printable(line))
    return Status.DONE if found.ok else Status.BENCH_ERROR
