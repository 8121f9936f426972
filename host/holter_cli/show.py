"""How commands show an assessment: live while it grows, and in full at the end."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from holter.assessment import Assessment
from holter.errors import BenchError
from holter.live.session import Observer
from holter.report.console import console
from holter.report.json_text import dumps
from holter.report.live import LiveView, Progress
from holter.report.summary import print_summary
from holter.report_marks import HISTORY_MARK, HTML_MARK, JUNIT_MARK
from holter.text import printable
from holter_cli.files import check_outputs, write_text
from holter_cli.status import Status


@dataclass(frozen=True)
class Views:
    """The views that were asked for. Making this checks that their files can be written."""

    as_json: bool
    html: Path | None = None
    junit: Path | None = None
    history: Path | None = None
    serve: bool = False
    recording: Path | None = None

    def __post_init__(self) -> None:
        marks = {self.html: HTML_MARK, self.junit: JUNIT_MARK, self.history: HISTORY_MARK}
        files = [(path, marks[path]) for path in (self.html, self.junit, self.history) if path]
        check_outputs(files, spared=self.recording)

    def say(self, text: str) -> None:
        print(printable(text), file=sys.stderr if self.as_json else sys.stdout, flush=True)


def show(assessment: Assessment, views: Views) -> Status:
    """Print the figures, write the files, and return the status that the verdict calls for."""
    if views.as_json:
        print(dumps(assessment.to_dict()))
    else:
        print_summary(assessment, console())
    _write_files(assessment, views)
    verdict = assessment.verdict
    statuses = {"rejected": Status.REJECTED, "undecided": Status.UNDECIDED}
    return statuses.get(verdict.result, Status.DONE) if verdict else Status.DONE


def _write_files(assessment: Assessment, views: Views) -> None:
    if views.recording:
        views.say("")
        views.say(f"Recording: {views.recording}")
    if views.junit:
        from holter.report.junit import junit_xml

        write_text(views.junit, junit_xml(assessment))
    if views.history:
        from holter.report.history import history_csv

        write_text(views.history, history_csv(assessment))
    if views.html:
        from holter.report.html import assessment_page

        with console(stderr=True).status("Drawing the report"):
            write_text(views.html, assessment_page(assessment))
        views.say(f"Report: {views.html}")


def show_live(
    title: str, uses: int | None, views: Views, work: Callable[[Observer], Assessment]
) -> Status:
    """Do the work under a live view. Ctrl-C ends it in good order, with the summary."""
    observer, pace = Observer(), _Pace(uses)
    with _served(views) as publish:
        try:
            with (
                stopped_by_signals(observer),
                LiveView(console(stderr=views.as_json), title) as view,
                prints_aside(views.as_json),
            ):

                def update(assessment: Assessment) -> None:
                    view.update(assessment, replace(pace.of(assessment), activity=observer.boards))
                    publish(assessment)

                observer.update = update
                assessment = work(observer)
        except BenchError as error:
            if error.assessment:
                publish(error.assessment)
                show(error.assessment, views)
            raise
        publish(assessment)
        return show(assessment, views)


def prints_aside(as_json: bool) -> contextlib.AbstractContextManager[object]:
    """Keep what a user's bench prints out of the JSON."""
    return contextlib.redirect_stdout(sys.stderr) if as_json else contextlib.nullcontext()


@contextlib.contextmanager
def _served(views: Views) -> Iterator[Callable[[Assessment], None]]:
    if not views.serve:
        yield lambda _: None
        return
    from holter.report.serve import LivePage

    with LivePage() as page:
        views.say(f"Live report: {page.url}")
        yield page.update


@contextlib.contextmanager
def stopped_by_signals(observer: Observer) -> Iterator[None]:
    def stop(*_: object) -> None:
        observer.stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second one does not wait

    before = {number: signal.signal(number, stop) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


class _Pace:
    """Works out how much is left, if nothing more fails, from how fast it has gone so far."""

    def __init__(self, most_uses: int | None) -> None:
        self._most_uses = most_uses
        self._began_s = time.monotonic()
        self._before: tuple[int, float] | None = None  # uses and hours: a resumed run has some

    def of(self, assessment: Assessment) -> Progress:
        done = assessment.uses.total if assessment.uses else 0
        hours = assessment.mtbf_hours.real_hours + assessment.mtbf_hours.simulated_hours
        self._before = self._before or (done, hours)
        new_uses, new_hours = done - self._before[0], hours - self._before[1]
        elapsed_s, verdict = time.monotonic() - self._began_s, assessment.verdict
        needs = [verdict.uses_left] if verdict and verdict.uses_left is not None else []
        if verdict and verdict.hours_left is not None and new_hours > 0 and new_uses:
            needs.append(round(verdict.hours_left * new_uses / new_hours))
        limits = [done + max(needs)] if needs else []
        total = min([*limits, self._most_uses] if self._most_uses else limits, default=None)
        remaining_s = max(0, total - done) * elapsed_s / new_uses if total and new_uses else None
        return Progress(done, total, elapsed_s, remaining_s)
