"""How commands show a study: its warnings, then JSON or a summary."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from holter.report_marks import HTML_MARK
from holter.text import printable
from holter_cli import files

if TYPE_CHECKING:
    from rich.console import RenderableType


class Study(Protocol):
    @property
    def warnings(self) -> Sequence[str]: ...

    def to_dict(self) -> dict[str, Any]: ...


_Study = TypeVar("_Study", bound=Study)


def check_page(html: Path | None) -> None:
    """Refuse, before any work, a page that could not be written."""
    files.check_outputs([(html, HTML_MARK)] if html else [])


def print_study(
    study: _Study, summary: Callable[[_Study], "RenderableType"], as_json: bool
) -> None:
    from holter.report.console import console
    from holter.report.json_text import dumps

    for warning in study.warnings:
        print("holter: warning:", printable(warning), file=sys.stderr)
    if as_json:
        print(dumps(study.to_dict()))
    else:
        console().print(summary(study))
