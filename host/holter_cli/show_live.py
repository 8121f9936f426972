"""How commands show an assessment while it grows."""

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from holter.assess.assessment import Assessment
from holter.core.errors import BenchError
from holter.live.session import Observer
from holter.views.console import console
from holter.views.live import LiveView, Progress
from holter_cli.show import Views, show
from holter_cli.status import complain, described

# SIGHUP comes when a terminal closes. Windows has SIGBREAK instead.
_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def show_live(
    title: str, uses: int | None, views: Views, work: Callable[[Observer], Assessment]
) -> int:
    """Do the work under a live view. A signal ends it in good order, with reports and summary."""
    observer, pace = Observer(), _Pace(uses)
    with _served(views) as publish, stopped_by_signals(observer):
        try:
            with (
                LiveView(console(stderr=views.as_json), title) as view,
                prints_aside(views.as_json),
            ):

                def update(assessment: Assessment) -> None:
                    try:
                        progress = replace(pace.of(assessment), activity=observer.boards)
                        view.update(assessment, progress)
                        publish(assessment)
                    except Exception as error:
                        observer.update = None
                        complain(f"the run goes on without its live view: {described(error)}")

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
    from holter.views.serve import LivePage

    with LivePage() as page:
        views.say(f"Live report: {page.url}")
        yield page.update


@contextlib.contextmanager
def stopped_by_signals(observer: Observer) -> Iterator[None]:
    def stop(*_: object) -> None:
        observer.stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a second one does not wait

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    before = {
        number: signal.signal(number, stop) for number in numbers if not _is_ignored_hangup(number)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _is_ignored_hangup(number: signal.Signals) -> bool:
    """Whether this is a SIGHUP that the user has asked the run to outlive, as nohup does."""
    return number.name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN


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
