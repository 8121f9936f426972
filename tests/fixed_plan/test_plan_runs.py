"""Runs of fixed size on virtual boards, and what their recordings give afterwards.

For a reliability of 0.7, 0.7⁹ is the first power below 0.05. With one failure allowed,
0.7ⁿ + 0.3n·0.7ⁿ⁻¹ first falls below it at n = 14.
"""

import shutil
import sqlite3
import time
from contextlib import closing
from functools import partial

import pytest

import holter
import holter_hil
from door import MAIN, MODEL, door_board, uses_of
from holter.evidence.evidence import Origin
from holter.views.html import assessment_page
from holter.views.junit import junit_xml
from holter_cli.main import main
from holter_hil import Bench, Finding
from support import ROOT

DATA = ROOT / "tests" / "data"
run = partial(holter_hil.run, MODEL, profile="direct", rest_s=0)


@pytest.fixture(scope="module")
def ports():
    with door_board() as one, door_board() as two:
        yield [one.port, two.port]


def failing(*uses):
    def oracle(reply):
        if reply.use in uses and reply.step == 1:
            return Finding("creak", "", holter.Severity.MARGINAL)
        return None

    return Bench(oracle)


def drawn(assessment):
    return assessment.evidence.total(Origin.DRAWN).uses.total()


def format_version(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("PRAGMA user_version").fetchone()[0]


def test_a_resumed_plan_keeps_its_terms_and_analyze_agrees(ports, tmp_path, capsys):
    out = tmp_path / "run.holter"
    resume = partial(run, ports[0], out, resume=True, uses=99, bench=failing(4))
    first = run(ports[0], out, reliability=0.7, allow_failures=1, uses=6, bench=failing(4))
    assert (first.verdict.result, first.verdict.uses_left) == ("undecided", 9)
    assert "cannot be met within 6" in capsys.readouterr().err
    for change in (
        {"allow_failures": 2},
        {"reliability": 0.6},
        {"reliability": 0.7, "mtbf_hours": 1},
        {"confidence": 0.5},
        {"severity": holter.Severity.CRITICAL},
        {"bench": Bench(lambda _: None)},
    ):
        with pytest.raises(holter.InputError, match="a plan cannot be changed"):
            resume(**change)
    live = resume(reliability=0.7)
    assert (live.verdict.result, drawn(live), uses_of(live)) == ("certified", 14, (15, 1, 0))
    assert live.to_dict() == holter.analyze(out).to_dict()
    assert (drawn(resume()), format_version(out)) == (14, 3)
    twice = holter.analyze([out, shutil.copy(out, tmp_path / "copy.holter")], reliability=0.7)
    assert twice.basis.plan == live.basis.plan
    assert holter.analyze(out, profile="default").verdict.result == "undecided"


def test_a_plan_cannot_be_added_later(ports, tmp_path):
    out = tmp_path / "run.holter"
    first = run(ports[0], out, reliability=0.7, uses=3)
    assert (first.basis.verdict_rule, first.basis.plan) == ("sequential", None)
    assert format_version(out) == 2
    with pytest.raises(holter.InputError, match="before the first use"):
        run(ports[0], out, reliability=0.7, allow_failures=0, resume=True)


def test_a_plan_that_has_failed_stays_so(ports, tmp_path):
    out = tmp_path / "run.holter"
    first = run(ports[0], out, reliability=0.7, allow_failures=0, bench=failing(8))
    again = run(ports[0], out, resume=True, bench=failing(8))
    assert uses_of(first) == uses_of(again) == (8, 1, 0)
    assert (first.verdict.result, again.verdict.result) == ("undecided", "undecided")


def test_an_export_is_held_to_the_plan_too(ports, tmp_path):
    """Ten passes would satisfy the sequential rule, which would be a second chance."""
    out = tmp_path / "run.holter"
    live = run(ports[0], out, reliability=0.7, allow_failures=1, uses=13)
    steps = holter.export(out, tmp_path / "tables").steps_path
    again = partial(holter.analyze, steps, model=MODEL, profile="direct", reliability=0.7)
    assert (again().verdict.uses_left, again().basis.plan) == (2, live.basis.plan)
    steps.write_text(steps.read_text().replace('"plan"', '"note"', 1))
    with pytest.raises(holter.InputError, match="is no plan"):
        again()


def test_after_its_last_drawn_use_a_plan_only_covers_the_model(ports, tmp_path):
    def run_with_keys(wear, port, out, uses):
        """Only a key with no wear jams, and a covering use cannot choose that outcome."""
        model = tmp_path / "model.toml"
        model.write_text(MODEL.read_text().replace("min = 0, max = 3", wear))
        terms = {"reliability": 0.1, "allow_failures": 0, "uses": uses, "seed": 1, "rest_s": 0}
        return holter_hil.run(model, port, tmp_path / out, **terms)

    rare = run_with_keys("min = 0, max = 29", ports[0], "rare.holter", 500)
    assert (rare.verdict.result, drawn(rare), rare.uses.total > 10) == ("certified", 2, True)
    never = run_with_keys("min = 1, max = 3", ports, "never", 12)
    assert (never.verdict.result, drawn(never), never.uses.total) == ("undecided", 2, 12)
    assert "1 arc not yet passed" in never.verdict.reasons[0]


def test_a_quick_board_draws_no_more_than_its_share(ports, tmp_path):
    benches = [Bench(lambda _: time.sleep(0.03)), Bench(lambda _: None)]
    live = run(ports, tmp_path, reliability=0.7, allow_failures=0, bench=benches)
    assert live.verdict.result == "certified"
    assert live.to_dict() == holter.analyze(tmp_path, reliability=0.7).to_dict()
    each = [holter.analyze(path) for path in tmp_path.iterdir()]
    assert sorted(map(drawn, each)) == [4, 5]
    assert [one.verdict.result for one in each] == ["undecided"] * 2


def test_the_share_of_a_board_that_dies_waits_for_it(ports, tmp_path):
    def oracle(reply):
        if is_broken and holter_hil.current_port() == ports[1] and reply.use == 3:
            raise OSError("the probe fell off")

    is_broken, out = True, tmp_path / "run"
    resume = partial(run, out=out, resume=True, bench=lambda _: Bench(oracle))
    with pytest.raises(holter.BenchError, match=r"share of the plan.*--resume") as ended:
        resume(ports, resume=False, reliability=0.7, allow_failures=0)
    assert ended.value.assessment.verdict.result == "undecided"
    is_broken = False
    assert resume(ports[:1]).verdict.uses_left == ended.value.assessment.verdict.uses_left
    with pytest.raises(holter.InputError, match="has no share"):
        resume([*ports, str(tmp_path / "third")])
    for recording in out.iterdir():
        without = shutil.copytree(out, tmp_path / recording.stem)
        (without / recording.name).unlink()
        with pytest.raises(holter.InputError, match="one recording of each"):
            resume(ports, out=without)
    live = resume(ports)
    assert (live.verdict.result, live.basis.plan.drawn_uses) == ("certified", 9)


def test_a_board_that_never_begins_ends_the_plan(ports, tmp_path):
    missing = str(tmp_path / "no-such-port")
    with pytest.raises(holter.BenchError, match="begin anew"):
        run([ports[0], missing], tmp_path / "run", reliability=0.999, allow_failures=0)


@pytest.mark.parametrize("sample", ["recordings/plan_v3.holter", "exports/steps_v3.csv"])
def test_the_samples_are_certified_by_their_plan(sample):
    found = holter.analyze(DATA / sample, model=MODEL, profile="direct")
    assert (found.verdict.result, uses_of(found)) == ("certified", (15, 1, 0))
    terms = {"reliability": 0.7, "confidence": 0.95, "severity": "minor", "boards": 1}
    counts = {"uses": 14, "allowed_failures": 1, "drawn_uses": 14, "failed_uses": 1}
    assert found.to_dict()["basis"]["plan"] == terms | counts


def test_every_view_names_the_rule(capsys):
    sample = DATA / "recordings" / "plan_v3.holter"
    with pytest.raises(SystemExit):
        main(["analyze", str(sample)])
    found = holter.analyze(sample)
    page, junit = assessment_page(found), junit_xml(found)
    for view in (capsys.readouterr().out, page, junit):
        assert "a plan fixed before the first use: 14 drawn uses" in " ".join(view.split())
    assert "The verdict is a sequential test" not in page
    assert '<property name="verdict_rule" value="fixed_plan" />' in junit


def test_the_command_and_the_pytest_fixture_take_a_plan(ports, tmp_path, certify, capsys):
    flags = ["--profile", "direct", "--rest", "0", "--reliability", "0.7", "--allow-failures", "0"]
    with pytest.raises(SystemExit) as ended:
        main(["run", str(MODEL), "--port", ports[0], "--out", str(tmp_path / "run.holter"), *flags])
    assert (ended.value.code or 0, "9 of 9 uses drawn" in capsys.readouterr().out) == (0, True)
    with pytest.raises(pytest.fail.Exception, match="does not go with --mtbf"):
        certify(MODEL, firmware=MAIN, mtbf_hours=1, allow_failures=0)
