"""How commands show an assessment that is complete."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from holter.assess.assessment import Assessment
from holter.core.json_text import dumps
from holter.core.report_marks import HISTORY_MARK, HTML_MARK, JUNIT_MARK
from holter.core.text import printable
from holter.fleet.outputs import Inputs
from holter.views.console import console
from holter.views.summary import print_summary
from holter_cli.files import check_reports, write_report
from holter_cli.option_groups import ReportOptions
from holter_cli.status import Status, after_lost_output


@dataclass(frozen=True)
class Views:
    """The views that were asked for."""

    files: ReportOptions
    as_json: bool
    serve: bool = False
    recording: Path | None = None

    def check(self, inputs: Inputs, ports: Sequence[str] = ()) -> None:
        """Refuse, before any work, files that cannot be written or would replace an input."""
        recordings = _checked_recordings(self.recording, ports) if self.recording else []
        files = self.files
        reports = [
            (files.html, HTML_MARK),
            (files.junit, JUNIT_MARK),
            (files.history, HISTORY_MARK),
        ]
        check_reports(reports, inputs, recordings)

    def say(self, text: str) -> None:
        print(printable(text), file=sys.stderr if self.as_json else sys.stdout, flush=True)


def _checked_recordings(out: Path, ports: Sequence[str]) -> list[Path]:
    from holter.live.folder import named_ports, recording_in  # only live commands need ports
    from holter.live.session import Destination

    if ports[1:]:
        return [out, *(recording_in(out, board) for board in named_ports(ports))]
    Destination(out, overwrite=True).check()
    return [out]


def show(assessment: Assessment, views: Views) -> int:
    """Write the files, print the figures, and return the status that the verdict calls for."""
    lost = _write_reports(assessment, views)
    if views.as_json:
        print(dumps(assessment.to_dict()))
    else:
        print_summary(assessment, console())
    if views.recording:
        views.say("")
        views.say(f"Recording: {views.recording}")
    if views.files.html and views.files.html not in lost:
        views.say(f"Report: {views.files.html}")
    verdict = assessment.verdict
    statuses = {"rejected": Status.REJECTED, "undecided": Status.UNDECIDED}
    status = statuses.get(verdict.result, Status.DONE) if verdict else Status.DONE
    return after_lost_output(status) if lost else status


def _write_reports(assessment: Assessment, views: Views) -> list[Path]:
    """Write the quickest first, and return those that could not be written."""

    def junit() -> str:
        from holter.views.junit import junit_xml

        return junit_xml(assessment)

    def history() -> str:
        from holter.views.history import history_csv

        return history_csv(assessment)

    def page() -> str:
        from holter.views.html import assessment_page

        with console(stderr=True).status("Drawing the report"):
            return assessment_page(assessment)

    reports = ((views.files.junit, junit), (views.files.history, history), (views.files.html, page))
    return [path for path, make in reports if path and not write_report(path, make)]
