"""How commands show a study: its page first, then its warnings, then JSON or a summary."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from holter.core.report_marks import HTML_MARK
from holter.core.text import printable
from holter.fleet.outputs import Inputs
from holter_cli import files
from holter_cli.status import Status, complain

if TYPE_CHECKING:
    from rich.console import RenderableType


class Study(Protocol):
    """What a command needs of a study in order to show it."""

    @property
    def warnings(self) -> Sequence[str]: ...

    def to_dict(self) -> dict[str, Any]: ...


_Study = TypeVar("_Study", bound=Study)


def check_page(html: Path | None, inputs: Inputs) -> None:
    """Refuse, before any work, a page that could not be written."""
    files.check_reports([(html, HTML_MARK)], inputs)


def show_study(
    study: _Study,
    summary: Callable[[_Study], "RenderableType"],
    as_json: bool,
    html: Path | None,
    page: Callable[[], str],
) -> Status:
    from holter.core.json_text import dumps
    from holter.views.console import console

    written = html is None or files.write_report(html, page)
    for warning in study.warnings:
        complain(f"warning: {printable(warning)}")
    if as_json:
        print(dumps(study.to_dict()))
    else:
        console().print(summary(study))
    return Status.DONE if written else Status.BENCH_ERROR
