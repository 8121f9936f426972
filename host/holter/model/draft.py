"""A model as a file states it, before any check: what every reader produces."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import NamedTuple

from holter.core.errors import InputError, located
from holter.core.text import printable
from holter.model.usage import Arc, ArcDetails, DataClass, Rule, Variable

MAX_ARCS = 5_000_000
_MAX_LISTED = 30


class DraftArc(NamedTuple):
    """An arc as a file states it, before its probabilities are checked and completed."""

    arc: Arc
    line: int | None
    probabilities: Mapping[str, float]  # by profile; one that is left blank is absent
    details: ArcDetails | None = None
    rule: Rule = Rule()


class Findings:
    """The errors and warnings about one file, gathered so that all are told at once."""

    def __init__(self, path: str | PathLike[str] | None) -> None:
        self.path = path
        self.errors: list[tuple[str, int | None]] = []
        self.warnings: list[str] = []

    def error(self, cause: str | ValueError, line: int | None = None) -> None:
        self.errors.append((printable(str(cause)), line))

    def warn(self, cause: str, line: int | None = None) -> None:
        self.warnings.append(located(printable(cause), self.path, line))

    def raise_errors(self) -> None:
        if len(self.errors) == 1:
            raise InputError(self.errors[0][0], self.path, self.errors[0][1])
        if self.errors:
            in_order = sorted(self.errors, key=lambda error: error[1] or 0)
            lines = _shortened([located(cause, self.path, line) for cause, line in in_order])
            heading = f"the model has {len(self.errors):,} errors"
            raise InputError("\n  ".join([heading, *lines]), self.path)

    def listed_warnings(self) -> tuple[str, ...]:
        return tuple(_shortened(self.warnings))


@dataclass
class Draft:
    """A model as read from any format, before it is checked and built."""

    name: str
    findings: Findings
    arcs: list[DraftArc] = field(default_factory=list)
    start: str | None = None  # None: the first arc's source
    ends: frozenset[str] | None = None  # None: not declared
    data: Mapping[str, tuple[DataClass, ...]] = field(default_factory=dict)
    start_line: int | None = None
    ends_line: int | None = None
    variables: tuple[Variable, ...] = ()
    javascript: bool = False  # the rules are GraphWalker's, whose variables have no limits

    def check_size(self, line: int | None, to_come: int = 0) -> None:
        if to_come + len(self.arcs) + len(self.findings.errors) > MAX_ARCS:
            raise InputError(
                f"a model may have at most {MAX_ARCS:,} arcs", self.findings.path, line
            )


def _shortened(messages: list[str]) -> list[str]:
    hidden = len(messages) - _MAX_LISTED
    return messages if hidden <= 0 else [*messages[:_MAX_LISTED], f"and {hidden:,} more"]
