"""How commands show an assessment: live while it grows, and in full at the end."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator

from holter.assessment import Assessment
from holter.errors import BenchError
from holter.live.session import Observer
from holter.report.console import console
from holter.report.json_text import dumps
from holter.report.live import LiveView, Progress
from holter.report.summary import print_summary


def show(assessment: Assessment, as_json: bool) -> None:
    if as_json:
        print(dumps(assessment.to_dict()))
    else:
        print_summary(assessment, console())


def show_live(
    title: str, uses: int | None, as_json: bool, work: Callable[[Observer], Assessment]
) -> None:
    """Do the work under a live view. Ctrl-C ends it in good order, with the summary."""
    observer = Observer()

    try:
        with (
            _stopped_by_signals(observer),
            LiveView(console(stderr=as_json), title) as view,
            prints_aside(as_json),
        ):
            pace = _Pace(uses)
            observer.update = lambda assessment: view.update(assessment, pace.of(assessment))
            assessment = work(observer)
    except BenchError as error:
        if error.assessment:
            show(error.assessment, as_json)
        raise
    show(assessment, as_json)


def prints_aside(as_json: bool) -> contextlib.AbstractContextManager[object]:
    """Keep what a user's bench prints out of the JSON."""
    return contextlib.redirect_stdout(sys.stderr) if as_json else contextlib.nullcontext()


@contextlib.contextmanager
def _stopped_by_signals(observer: Observer) -> Iterator[None]:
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
    def __init__(self, total_uses: int | None) -> None:
        self._total_uses = total_uses
        self._began_s = time.monotonic()
        self._uses_before: int | None = None  # a resumed run has some already

    def of(self, assessment: Assessment) -> Progress:
        done = assessment.uses.total if assessment.uses else 0
        if self._uses_before is None:
            self._uses_before = done
        elapsed_s, remaining_s = time.monotonic() - self._began_s, None
        if self._total_uses and done > self._uses_before:
            remaining_s = max(0, self._total_uses - done) * elapsed_s / (done - self._uses_before)
        return Progress(done, self._total_uses, elapsed_s, remaining_s)
