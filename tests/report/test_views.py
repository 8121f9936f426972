import io
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from estimate.samples import CRITICAL, LINE, assessed, evidence_of, fail_step, line_passed, model_of
from holter.assess.figures import assess
from holter.assess.wording import amount, chance, gist
from holter.core.text import printable
from holter.evidence.evidence import Failure
from holter.evidence.link_health import LinkHealth
from holter.evidence.tally import Site, Tally
from holter.views.live import LiveView, Progress
from holter.views.summary import print_summary
from holter.views.trend import Trend

HOSTILE = "[/bold]\x1b]0;title\x07"


def screen(terminal=False, width=100):
    environ = {"TERM": "xterm"}
    return Console(file=io.StringIO(), width=width, force_terminal=terminal, _environ=environ)


def summary(assessment, width=100):
    console = screen(width=width)
    print_summary(assessment, console)
    return console.file.getvalue()


def failing(kinds=1):
    model = model_of(f"{HOSTILE} a E 1")
    tally = Tally(simulated_ms=7_200_000)
    for number in range(kinds):
        fail_step(tally, model.arcs[0], kind=f"kind{number}")
    failures = [
        Failure(Site(*model.arcs[0]), "kind0", CRITICAL, True, f"{word} {HOSTILE}", use=HOSTILE)
        for word in ("earliest", "later")
    ]
    link = LinkHealth(events=1200, lost_on_wire=3)
    return assess(evidence_of(model, tally, failures=failures, link=link, warnings=[HOSTILE]))


@given(st.floats(1e-15, 1 - 1e-15))
def test_rounding_never_flatters(value):
    assert Decimal(chance(value)) < 1
    assert -1e-4 <= float(chance(value)) - value <= 1e-10
    assert float(chance(value, round_up=True)) >= value - 1e-10


def test_figures_as_text():
    assert [chance(value) for value in (1, 0, 0.3 * 3, 0.99999876)] == [
        *("1", "0", "0.9000", "0.9999987")
    ]
    assert [amount(value) for value in (137 / 6, 12345.9, 0.5)] == ["22.8", "12,345", "0.500"]
    assert gist("Traceback (most recent call last):\n  File x\nKeyError: 3\n") == "KeyError: 3"


@pytest.mark.parametrize("width", [80, 100, 200])
def test_summary_fits_and_keeps_text_as_text(width):
    text = summary(failing(kinds=11), width)
    assert max(map(len, text.splitlines())) <= min(width, 100)
    assert "\x1b" not in text
    assert r"earliest [/bold]\x1b" in text
    assert "later" not in text
    assert "in 3 more groups" in text
    assert "1,200 events, 3 lost" in text


def test_simulated_time_is_labelled_each_time():
    text = " ".join(summary(failing()).split())
    assert "1 failure, 2.00 h simulated" in text
    assert "at least 25.2 min simulated" in text  # 2 h / 4.7439
    assert "estimate: 2.00 h simulated" in text


@pytest.mark.parametrize("tally", [Tally(), Tally(uses_known=False), line_passed(300)])
def test_summary_says_why_each_figure_is_undefined(tally):
    assessment = assessed(LINE, tally)
    text = " ".join(summary(assessment).split())
    assert all(why in text for key, why in assessment.undefined.items() if "single_use" not in key)


def test_plain_lines_are_paced_but_a_new_failure_is_not():
    console, sound = screen(), assessed(LINE, line_passed(5))
    with LiveView(console, "title") as view:
        for elapsed_s, assessment in [(0, sound), (1, sound), (1.5, failing()), (2, failing())]:
            view.update(assessment, Progress(5, 10, elapsed_s, 61))
        view.say("two\nlines")
    title, first, *warnings, failure, second, notice = console.file.getvalue().splitlines()
    assert warnings == [f"warning: {printable(warning)}" for warning in failing().warnings]
    assert (title, notice) == ("title", r"two\nlines")
    assert first.startswith("[0:00:00, 5 of 10 uses, 0:01:01 left] 5 uses, 10 steps, 0 failures")
    assert failure.startswith("failure: critical, kind0: ")
    assert "MTBF 2.00 h simulated" in second


def test_terminal_view_restores_the_cursor_after_an_interrupt():
    console = screen(terminal=True)
    with pytest.raises(KeyboardInterrupt), LiveView(console, HOSTILE) as view:
        for assessment in (assessed(LINE, Tally()), assessed(LINE, line_passed(9)), failing()):
            view.update(assessment, Progress(1, 2, 0, None, HOSTILE))
        raise KeyboardInterrupt
    text = console.file.getvalue()
    assert all(part in text for part in ("█▁", "no failure yet", "Latest failures", "3 lost"))
    assert "\x1b]" not in text
    assert text.rindex("\x1b[?25h") > text.rindex("\x1b[?25l")


def test_a_trend_spans_the_whole_run():
    trend = Trend()
    for value in range(100_000):
        trend.add(value)
    line = trend.sparkline(18)
    assert (len(line), line[0], line[-1]) == (18, "▁", "█")
    assert list(line) == sorted(line)
    assert len(set(line)) == 8
