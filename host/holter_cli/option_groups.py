"""Options that travel together. A command takes a group as one argument.

Each field of a group is one option, and `--help` lists them in the order of the fields.
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from holter.core.errors import InputError
from holter.core.severity import Severity
from holter_cli import options

_SEVERITY_HELP = "The least that counts: minor, marginal, critical or catastrophic."
_COLUMN_HELP = "Read a table's column in this role, or `ignore` it. May be repeated."
_WHERE_HELP = "Read only the rows of a table that have this value. May be repeated."
_SERVE_HELP = "Show the report live, on a page for this computer only."


@dataclass(frozen=True)
class TargetOptions:
    """What a release must show."""

    reliability: options.Reliability = None
    mtbf: options.Mtbf = None
    confidence: options.Confidence = 0.95
    severity: Annotated[str, Option("--severity", metavar="LEVEL", help=_SEVERITY_HELP)] = "minor"

    def arguments(self) -> dict[str, Any]:
        """Return the options as the API's keyword arguments."""
        if self.severity.upper() not in Severity.__members__:
            levels = ", ".join(map(str, Severity))
            raise InputError(f"--severity is one of {levels}, not {self.severity!r}")
        hours = None if self.mtbf is None else options.seconds(self.mtbf, "--mtbf", "h") / 3600
        return {
            "reliability": self.reliability,
            "mtbf_hours": hours,
            "confidence": self.confidence,
            "severity": Severity[self.severity.upper()],
        }


@dataclass(frozen=True)
class TableOptions:
    """Which columns and rows of a table are read."""

    column: Annotated[list[str] | None, Option(metavar="ROLE=HEADING", help=_COLUMN_HELP)] = None
    where: Annotated[list[str] | None, Option(metavar="HEADING=VALUE", help=_WHERE_HELP)] = None

    def arguments(self) -> dict[str, Any]:
        """Return the options as the API's keyword arguments."""
        return {
            "columns": _pairs(self.column, "--column takes ROLE=HEADING"),
            "where": _pairs(self.where, "--where takes HEADING=VALUE"),
        }


def _pairs(texts: list[str] | None, usage: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not (key and equals):
            raise InputError(f"{usage}, not {text!r}")
        pairs.setdefault(key, []).append(value)
    return pairs


@dataclass(frozen=True)
class ReportOptions:
    """The files in which an assessment is shown."""

    html: options.Html = None
    junit: Annotated[Path | None, Option(metavar="FILE", help="Write JUnit XML.")] = None
    history: Annotated[
        Path | None, Option(metavar="FILE", help="Write the figures over time, as CSV.")
    ] = None


@dataclass(frozen=True)
class LiveOptions(ReportOptions, TargetOptions):
    """What `run`, `demo` and `monitor` share: the target, the views and the destination."""

    serve: Annotated[bool, Option("--serve", help=_SERVE_HELP)] = False
    baud: options.Baud = 115200
    resume: Annotated[bool, Option("--resume", help="Go on with the recording at --out.")] = False
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the recording at --out.")] = (
        False
    )
    as_json: options.Json = False

    def arguments(self) -> dict[str, Any]:
        own = {"baud": self.baud, "resume": self.resume, "overwrite": self.overwrite}
        return super().arguments() | own


def with_groups_spread(command: Callable[..., Any]) -> Callable[..., Any]:
    """Return the command as Typer needs it, with a parameter for each field of each group."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    spread = [
        each.replace(kind=each.KEYWORD_ONLY)
        for name in own
        for each in (
            inspect.signature(groups[name]).parameters.values() if name in groups else [own[name]]
        )
    ]

    @functools.wraps(command)
    def gathered(**values: Any) -> Any:
        for name, group in groups.items():
            values[name] = group(**{each.name: values.pop(each.name) for each in fields(group)})
        return command(**values)

    gathered.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in spread}
    return gathered
