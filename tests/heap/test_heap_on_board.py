"""Real firmware that leaks, or does not, from the board's heap to the verdict and the report."""

import shutil
from pathlib import Path

import pytest

import holter
from door import MODEL as DOOR_MODEL
from door import door_board
from holter.assess.verdict import run_is_over
from holter.core.target import Target
from holter.sources.agent import messages
from holter.views.html.assessment import assessment_page
from holter_hil import VirtualBoard, run
from support import ROOT

MAIN = Path(__file__).with_name("main.py")
MODEL = MAIN.with_name("lamp.csv")


def drive(out, habits, *, main=MAIN, runtime=None, size=16, can_restart=True, **arguments):
    options = {"HABITS": habits, "BYTES": size, "CAN_RESTART": can_restart}
    with VirtualBoard(main, options=options, runtime=runtime) as board:
        return run(MODEL, board.port, out, seed=1, **arguments)


def heap_warnings(result):
    return [warning for warning in result.warnings if "heap" in warning]


@pytest.mark.parametrize("runtime", ["unix", "wasi"])
def test_sound_habits_get_no_warning_and_a_small_rare_leak_does(tmp_path, runtime):
    sound = drive(tmp_path / "a", "warm-up cache saw-tooth pieces", runtime=runtime, uses=200)
    assert (sound.basis.heap.finding, heap_warnings(sound)) == ("level", [])
    leaky = drive(tmp_path / "b", "warm-up rare", runtime=runtime, uses=200)
    assert leaky.basis.heap.finding == "falling"
    assert len(heap_warnings(leaky)) == 1


@pytest.fixture(scope="module")
def leaky(tmp_path_factory):
    """Six boots of 60 uses, which is too few for any of them to run out."""
    folder = tmp_path_factory.mktemp("leaky")
    options = {"HABITS": "leak", "BYTES": 25_000, "CAN_RESTART": True}
    for seed in range(6):
        with VirtualBoard(MAIN, options=options) as board:
            run(MODEL, board.port, folder / f"{seed}.holter", seed=seed, uses=60)
    return folder


def test_a_leak_that_would_miss_the_target_stops_the_certificate_in_every_form(leaky, tmp_path):
    exported = holter.export(leaky, tmp_path).steps_path
    results = [holter.analyze(each, model=MODEL, reliability=0.99) for each in (leaky, exported)]
    assert results[0].basis.heap == results[1].basis.heap
    for result in results:
        heap, verdict = result.basis.heap, result.verdict
        assert (result.failures, verdict.result) == (0, "undecided")
        assert verdict.reliability_lower > 0.99
        assert "That alone misses the reliability target" in verdict.reasons[0]
        assert heap.lost_bytes_per_use == pytest.approx(25_000, rel=0.01)
        assert heap.uses_left == pytest.approx(heap.free_bytes / 25_000, abs=1)
        assert f"{heap.uses_left} more uses" in heap_warnings(result)[0]
    assert 'aria-label="Free heap"' in assessment_page(results[0])
    by_build = holter.analyze(leaky, reliability=0.99, by="build").comparison
    assert by_build.rows[0].assessment.verdict.result == "undecided"
    evidence, target = results[0].evidence, Target(reliability=0.99)
    assert run_is_over(evidence, target, limited=False)
    assert not run_is_over(evidence, target, limited=True)


def test_a_leak_is_weighed_against_each_target(leaky):
    modest = holter.analyze(leaky, reliability=0.95)  # the heap lasts about 80 uses
    assert (modest.verdict.result, len(heap_warnings(modest))) == ("certified", 1)
    hours_per_use = modest.mtbf_hours.real_hours / 360
    for uses, misses in ((70, False), (90, True)):
        reasons = holter.analyze(leaky, mtbf_hours=uses * hours_per_use).verdict.reasons
        assert any("misses the MTBF target" in reason for reason in reasons) is misses


def test_a_run_whose_heap_keeps_running_out_ends_at_the_failure_free_size(tmp_path):
    result = drive(tmp_path / "a", "leak", size=25_000, reliability=0.99)
    assert (result.verdict.result, result.failures > 0) == ("undecided", True)
    assert result.uses.total < 400
    assert holter.analyze(tmp_path / "a", reliability=0.99).verdict == result.verdict


def test_firmware_with_no_on_restart_leaks_only_if_it_is_not_reset(tmp_path):
    comes_back = drive(tmp_path / "a", "leak", can_restart=False, uses=30)
    assert (comes_back.basis.heap.finding, comes_back.link.reboots) == ("falling", 0)
    with door_board(CAN_RESTART=False) as board:
        result = run(DOOR_MODEL, board.port, tmp_path / "b", uses=3)
    assert result.basis.heap.finding == "reset_between_uses"


def test_a_released_agent_is_never_asked_and_the_basis_says_so(tmp_path, monkeypatch):
    for path in (ROOT / "tests" / "data" / "agent_v1").iterdir():
        shutil.copy(path, tmp_path / path.stem)
    data, apply = [], messages.apply
    monkeypatch.setattr(messages, "apply", lambda *args: data.append(args[-1]) or apply(*args))
    result = drive(tmp_path / "a", "leak", main=shutil.copy(MAIN, tmp_path), uses=25)
    assert (result.uses.total, result.failures, result.basis.heap.finding) == (25, 0, "not_seen")
    assert set(data) == {()}
