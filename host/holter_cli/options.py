"""The arguments and flags that several commands share."""

import math
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from holter.core.errors import InputError
from holter.core.text import printable
from holter.core.times import parse_time_ms
from holter.model.usage import UsageModel

Model = Annotated[
    Path,
    typer.Argument(
        metavar="MODEL", help="A usage model: TOML, a table, a diagram, TML or GraphWalker."
    ),
]
ModelEnds = Annotated[
    list[str] | None,
    typer.Option("--end", metavar="STATE", help="A state at which a use ends. May be repeated."),
]
ModelStart = Annotated[
    str | None, typer.Option("--start", metavar="STATE", help="The state in which a use starts.")
]
IgnoreGuards = Annotated[
    bool, typer.Option("--ignore-guards", help="Take a GraphWalker model as it is drawn.")
]
ModelSheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet that holds the model.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as one JSON object.")]
Full = Annotated[
    bool, typer.Option("--full", help="Also find the figures that are slow on a large model.")
]
Profile = Annotated[
    str | None, typer.Option(metavar="NAME", help="Which of the model's profiles to use.")
]
Confidence = Annotated[float, typer.Option(metavar="C", help="Of every bound and interval.")]
Reliability = Annotated[
    float | None,
    typer.Option(metavar="R", help="A target: the chance that a use passes, such as 0.999."),
]
Mtbf = Annotated[
    str | None, typer.Option(metavar="TIME", help="A target: time between failures, such as 500h.")
]
AllowFailures = Annotated[
    int | None,
    typer.Option(
        metavar="K", help="Fix the number of uses beforehand: the fewest of which K may fail."
    ),
]
Html = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the report, as one page.")]
Lcov = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="An LCOV file of the code that the tests reached."),
]
Port = Annotated[
    str,
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device path, auto, id:SERIAL, socket://HOST:PORT, rfc2217://HOST:PORT,"
        " exec:COMMAND or virtual:MAIN.py.",
    ),
]
Baud = Annotated[
    int, typer.Option(metavar="RATE", min=1, max=10**9, help="The line's bits a second.")
]
Ports = Annotated[
    list[str],
    typer.Option(
        "--port",
        metavar="PORT",
        help="A device path, auto, id:SERIAL, socket://HOST:PORT, rfc2217://HOST:PORT,"
        " exec:COMMAND or virtual:MAIN.py. Repeat it for several boards; --out is then a folder.",
    ),
]
Out = Annotated[Path, typer.Option(metavar="FILE", help="The recording to write.")]
Uses = Annotated[int | None, typer.Option(metavar="N", min=1, help="Stop after this many uses.")]
Kind = Annotated[
    str | None,
    typer.Option(
        metavar="random|cover|likely|steered",
        help="Drawn from the profile (the default); the fewest steps that cross every arc;"
        " the most probable; or aimed at the least tested arcs.",
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The same seed draws the same uses again.")
]
BoardClock = Annotated[
    str | None,
    typer.Option(
        metavar="real|stepped",
        help="On a virtual board, stepped lets time pass as fast as the firmware can be run.",
    ),
]
Rest = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="How long to leave the device alone, once in each state. With a target, 1s.",
    ),
]
Timeout = Annotated[
    str, typer.Option(metavar="TIME", help="How long a stimulus may take, such as 500ms or 2s.")
]
Rules = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Which lines of text are states, responses and failures."),
]
Fixture = Annotated[
    str | None,
    typer.Option(metavar="PORT", help="The board that works the device's pins, or virtual."),
]


def usage_model(path: Path, **choices: Any) -> UsageModel:
    """Read a model, and show its warnings: a recording keeps only the model as it was mended."""
    from holter.model.read import read_model

    model = read_model(path, **choices)
    for warning in model.warnings:
        print("holter: warning:", printable(warning), file=sys.stderr)
    return model


def rest_seconds(text: str | None) -> float | None:
    if text is None:
        return None
    return 0 if parse_time_ms(text, "s") == 0 else seconds(text, "--rest")


def seconds(text: str, flag: str, bare_unit: str = "s") -> float:
    """Return the seconds in such as `90s`, `1.5h` or `30d`."""
    duration_s = float((parse_time_ms(text, bare_unit) or 0) / 1000)
    if not 0 < duration_s < math.inf:
        raise InputError(f"{flag} takes a time such as 90s, 15min, 500h or 30d, not {text!r}")
    return duration_s
