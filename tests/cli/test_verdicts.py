"""Targets through the commands: what is run, when it stops, and the exit status."""

import shutil
import sqlite3
import xml.etree.ElementTree as ET

import pytest

from door import MODEL, door_board
from holter import analyze, monitor
from holter.evidence.evidence import Origin
from holter_hil import run
from holter_hil.pacemaker.faults import FAULTS
from support import holter, holter_json

# With no failure, E = 0.75·R⁻ⁿ + 0.25·(R⁻ⁿ − R)/((n + 1)(1 − R)) must reach 1/(1 − C).
USES_FOR_0_9 = next(
    n for n in range(99) if 0.75 * 0.9**-n + 0.25 * (0.9**-n - 0.9) / (0.1 * (n + 1)) >= 20
)


@pytest.fixture(scope="module")
def certified(tmp_path_factory):
    out = tmp_path_factory.mktemp("certified") / "door.holter"
    with door_board() as board:
        return out, run(MODEL, board.port, out, reliability=0.9, seed=1)


def test_a_run_covers_the_arcs_and_then_stops_as_soon_as_it_is_decided(certified):
    _, result = certified
    assert (result.verdict.result, result.coverage.arcs) == ("certified", 1)
    assert result.evidence.total(Origin.DRAWN).uses.total() == USES_FOR_0_9
    assert result.evidence.total(Origin.CHOSEN).uses.total() == 2  # the door has two ways to end


def test_analyze_gives_the_same_verdict_and_writes_each_report(certified, tmp_path):
    out, live = certified
    files = {"--html": "a.html", "--junit": "a.xml", "--history": "a.csv"}
    flags = [word for flag, name in files.items() for word in (flag, tmp_path / name)]
    for _ in range(2):  # its own earlier reports are replaced
        assert holter_json("analyze", out, "--reliability", 0.9, *flags) == live.to_dict()
    assert live.evidence.sha256 in (tmp_path / "a.html").read_text(encoding="utf-8")
    assert ET.parse(tmp_path / "a.xml").find(".//failure") is None
    holter("analyze", out, "--reliability", 0.99, status=3)


def test_a_report_never_replaces_another_kind_of_file(certified):
    out, _ = certified
    before = out.read_bytes()
    assert "exists" in holter("analyze", out, "--html", out, status=2).stderr
    assert out.read_bytes() == before


def test_an_altered_recording_gets_no_certificate(certified, tmp_path):
    copy = shutil.copy(certified[0], tmp_path)
    with sqlite3.connect(copy) as database:
        database.execute("UPDATE blocks SET sha256 = zeroblob(32) WHERE number = 3")
    database.close()
    verdict = analyze(copy, reliability=0.5).verdict
    assert verdict.result == "undecided"
    assert "altered" in " ".join(verdict.reasons)


def test_a_second_run_with_the_same_seed_proves_nothing_new(certified, tmp_path):
    out, first = certified
    with door_board() as board:
        for seed in (1, 2):
            run(MODEL, board.port, tmp_path / f"{seed}.holter", uses=20, seed=seed)
    passed = [analyze([out, tmp_path / f"{seed}.holter"]).use_bound.passed for seed in (1, 2)]
    assert passed == [first.use_bound.passed, first.use_bound.passed + 20]


def test_a_limit_leaves_it_undecided_and_resuming_keeps_the_target(tmp_path):
    out = tmp_path / "a.holter"
    with door_board() as board:
        common = ("run", MODEL, "--port", board.port, "--out", out)
        figures = holter_json(*common, "--reliability", 0.9, "--uses", 10, status=3)
        assert (figures["uses"]["total"], figures["verdict"]["result"]) == (10, "undecided")
        figures = holter_json(*common, "--resume", "--uses", 500)
    assert figures["verdict"]["result"] == "certified"
    assert figures["use_bound"]["passed"] == USES_FOR_0_9


@pytest.mark.parametrize(("severity", "status"), [("minor", 1), ("marginal", 0)])
def test_only_failures_of_the_least_severity_count(tmp_path, severity, status):
    with door_board("report", "leave") as board:
        where = ("--port", board.port, "--out", tmp_path / "a.holter")
        holter("run", MODEL, *where, "--reliability", 0.9, "--severity", severity, status=status)


def test_a_monitor_stops_at_its_verdict(tmp_path):
    (tmp_path / "go").touch()
    with door_board("fatal", "leave", flash=tmp_path, OWN_USES=10_000) as board:
        result = monitor(MODEL, board.port, tmp_path / "b.holter", reliability=0.9)
    assert result.verdict.result == "rejected"


def test_the_demo_certifies_and_says_where_its_report_is(tmp_path):
    """`.ci/run` runs the plain demo, whose higher target takes ten times as many uses."""
    printed = holter("demo", "--reliability", 0.99, cwd=tmp_path).stdout
    (report,) = tmp_path.glob("*.html")
    assert printed.splitlines()[0] == "Pacemaker on the virtual board"
    assert printed.splitlines()[-1] == f"Report: {report.name}"
    result = analyze(report.with_suffix(".holter"), reliability=0.99)
    assert (result.verdict.result, result.use_bound.passed) == ("certified", 318)


@pytest.mark.parametrize("fault", FAULTS)
def test_every_fault_ends_rejected(tmp_path, fault):
    flags = ("--fault", fault, "--seed", 1)
    assert holter_json("demo", *flags, cwd=tmp_path, status=1)["verdict"]["result"] == "rejected"
