"""The view of a run in progress: redrawn in place on a terminal, plain lines anywhere else."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from typing import NamedTuple, Self

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.wording import amount, chance, one_line
from holter.core.text import printable
from holter.evidence.evidence import Failure
from holter.evidence.tally import FailureGroup
from holter.views.totals import totals
from holter.views.trend import ASCII_BLOCKS, BLOCKS, Trend

_PLAIN_INTERVAL_S = 2.0
_FAILURES_SHOWN = 4
_TREND_WIDTH = 18


@dataclass(frozen=True)
class Progress:
    """How far a run has come, and how long it may still take."""

    done_uses: int
    total_uses: int | None
    elapsed_s: float
    remaining_s: float | None
    activity: str = ""


class _Figure(NamedTuple):
    label: str
    value: float | None
    text: str


class LiveView:
    """Use as a context manager. On a terminal the view is wiped at the end, for the summary."""

    def __init__(self, console: Console, title: str) -> None:
        self._console = console
        self._title = one_line(title)
        self._live: Live | None = None
        self._trends: defaultdict[int, Trend] = defaultdict(Trend)
        self._announced: set[FailureGroup] = set()
        self._warned: set[str] = set()
        self._next_line_s = float("-inf")

    def __enter__(self) -> Self:
        if self._console.is_terminal and not self._console.is_dumb_terminal:
            self._live = Live(
                Text(self._title, "bold"),
                console=self._console,
                auto_refresh=False,
                transient=True,
                # With the view on stderr, what is printed to a piped stdout must stay there.
                redirect_stdout=not self._console.stderr,
            )
            self._live.start(refresh=True)
        else:
            self.say(self._title)
        return self

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()
            self._live = None

    def say(self, text: str) -> None:
        """Print a one-line notice, which stays on the screen."""
        self._console.print(Text(printable(text)), soft_wrap=True)

    def update(self, assessment: Assessment, progress: Progress) -> None:
        self._announce_new_warnings(assessment)
        if self._live:
            self._live.update(self._screen(assessment, progress), refresh=True)
            return
        self._announce_new_failures(assessment)
        if progress.elapsed_s >= self._next_line_s:
            self._next_line_s = progress.elapsed_s + _PLAIN_INTERVAL_S
            self.say(_plain_line(assessment, progress))

    def _announce_new_warnings(self, assessment: Assessment) -> None:
        for warning in assessment.warnings:
            kind = re.sub(r"[\d,]+", "", warning)  # a count in it may grow
            if kind not in self._warned:
                self._warned.add(kind)
                self.say(f"warning: {one_line(warning, 500)}")

    def _announce_new_failures(self, assessment: Assessment) -> None:
        new = [group for group in assessment.failure_groups if group not in self._announced]
        messages = assessment.first_messages() if new else {}
        for group in new:
            self.say(f"failure: {_failure_line(group, messages.get(group, ''))}")
        self._announced.update(new)

    def _screen(self, assessment: Assessment, progress: Progress) -> RenderableType:
        parts: list[RenderableType] = [_line(self._title, "bold"), _line(_progress_text(progress))]
        if verdict := assessment.verdict:
            headline = f"{verdict.result.upper()}  {one_line(verdict.reasons[0])}"
            parts.insert(1, _line(headline, wording.RESULT_STYLES[verdict.result]))
        if progress.total_uses:
            width = min(self._console.width, 78)
            parts.append(ProgressBar(progress.total_uses, progress.done_uses, width))
            parts.append(Text())  # a bar does not end its line
        parts += [_line(totals(assessment)), Text(), self._table(assessment), Text()]
        if assessment.link:
            style = "yellow" if assessment.link.lost else ""
            parts.append(_line(f"Link: {wording.link_health(assessment.link)}", style))
        if latest := assessment.failure_details[-_FAILURES_SHOWN:]:
            parts.append(_line("Latest failures", "bold"))
            parts += [_line(_latest_line(failure), "red") for failure in latest]
        return Group(*parts)

    def _table(self, assessment: Assessment) -> Table:
        options = self._console.options
        blocks = ASCII_BLOCKS if options.ascii_only or options.legacy_windows else BLOCKS
        table = Table.grid(padding=(0, 2))
        table.add_column(no_wrap=True)
        table.add_column(no_wrap=True, width=_TREND_WIDTH)
        for row, (label, value, text) in enumerate(_figures(assessment)):
            trend = self._trends[row]
            trend.add(value)
            table.add_row(
                Text(label),
                Text(trend.sparkline(_TREND_WIDTH, blocks), "cyan"),
                _line(text, "dim" if value is None else "bold"),
            )
        return table


def _figures(assessment: Assessment) -> Iterator[_Figure]:
    def figure(label: str, key: str, value: float | None, show: Callable[[float], str]) -> _Figure:
        text = assessment.undefined.get(key, "nothing counts yet") if value is None else show(value)
        return _Figure(label, value, text)

    def time(hours: float) -> str:
        return wording.operating_time(hours, mtbf)

    chain, mtbf, bound = assessment.testing_chain, assessment.mtbf_hours, assessment.use_bound
    at_least = f"  at least ({wording.percent(assessment.confidence)})"
    mean, coverage = assessment.predicted.reliability, assessment.coverage
    yield figure("Reliability", "testing_chain.reliability", chain.reliability, chance)
    if verdict := assessment.verdict:  # a fixed-size bound would tempt the watcher to stop early
        lower, lower_hours = verdict.reliability_lower, verdict.mtbf_lower_hours
    else:
        lower, lower_hours = bound.lower if bound else None, mtbf.lower
    yield figure(at_least, "use_bound.lower", lower, chance)
    yield _Figure("  predicted", mean, chance(mean))
    yield figure("MTBF in time", "mtbf_hours.estimate", mtbf.estimate, time)
    yield figure(at_least, "mtbf_hours.lower", lower_hours, time)
    yield figure("MTBF in steps", "testing_chain.mtbf_steps", chain.mtbf_steps, amount)
    yield figure("Discriminant", "discriminant", assessment.discriminant, "{:.3g} bits".format)
    yield _Figure("Coverage", coverage.arcs, wording.covered(coverage))


def _plain_line(assessment: Assessment, progress: Progress) -> str:
    chain, mtbf = assessment.testing_chain, assessment.mtbf_hours
    parts = [totals(assessment)]
    if assessment.verdict:
        parts.insert(0, assessment.verdict.result)
    if chain.reliability is not None:
        parts.append(f"reliability {chance(chain.reliability)}")
    if mtbf.estimate is not None:
        parts.append(f"MTBF {wording.operating_time(mtbf.estimate, mtbf)}")
    elif chain.mtbf_steps is not None:
        parts.append(f"MTBF {amount(chain.mtbf_steps)} steps")
    if assessment.discriminant is not None:
        parts.append(f"discriminant {assessment.discriminant:.3g}")
    parts.append(f"arcs {assessment.coverage.arcs_crossed:,}/{assessment.coverage.arc_count:,}")
    if assessment.link and assessment.link.lost:
        parts.append(f"events lost {assessment.link.lost:,}")
    return f"[{_progress_text(progress)}] {'; '.join(parts)}"


def _progress_text(progress: Progress) -> str:
    parts = [str(timedelta(seconds=int(progress.elapsed_s)))]
    if progress.total_uses:
        parts.append(f"{progress.done_uses:,} of {progress.total_uses:,} uses")
    if progress.remaining_s is not None:
        parts.append(f"{timedelta(seconds=round(progress.remaining_s))} left")
    if progress.activity:
        parts.append(one_line(progress.activity))
    return ", ".join(parts)


def _latest_line(failure: Failure) -> str:
    line = _failure_line(
        FailureGroup(failure.site, failure.kind, failure.severity), failure.message
    )
    return line if failure.use is None else f"use {one_line(str(failure.use))}: {line}"


def _failure_line(group: FailureGroup, message: str) -> str:
    detail = f" ({wording.gist(message)})" if message else ""
    return f"{group.severity}, {wording.failure_title(group)}{detail}"


def _line(text: str, style: str = "") -> Text:
    return Text(text, style, no_wrap=True, overflow="ellipsis")
