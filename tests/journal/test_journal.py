"""The journal on a real interpreter: power cuts, a full flash, and collection exactly once."""

import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

import holter
from door import MODEL, as_json, uses_of
from holter.evidence.entries import Received
from holter.recording.evidence_builder import EvidenceBuilder
from holter.sources.agent import messages
from holter_hil import VirtualBoard
from soak.cable import Cable
from support import ROOT

HERE = Path(__file__).parent
SAMPLE = ROOT / "tests" / "data" / "journals" / "v1"


def field_board(flash, uses=0, ends="", journal_bytes=65536, build="1", socket=False):
    """Return the board once it has done its uses, with no host."""
    (flash / "done").unlink(missing_ok=True)
    options = {"USES": uses, "ENDS": ends, "JOURNAL_BYTES": journal_bytes, "BUILD": build}
    board = VirtualBoard(HERE / "main.py", options=options, flash=flash, socket=socket)
    while not (flash / "done").exists():
        time.sleep(0.01)
    return board


def collect(port, out, **options):
    live = holter.monitor(MODEL, port, out, collect=True, duration_s=60, **options)
    assert as_json(live) == as_json(holter.analyze(out))
    return live


def kinds(result):
    return Counter(failure.kind for failure in result.failure_details)


@pytest.mark.parametrize("journal_bytes", [65536, 300])
def test_a_power_cut_at_any_byte_costs_at_most_the_last_batch(journal_bytes):
    command = [sys.executable, "-m", "micropython_unix", HERE / "flash.py", ROOT / "firmware"]
    printed = subprocess.run([*command, str(journal_bytes)], capture_output=True, check=True).stdout
    model, trials = holter.read_model(MODEL), printed.decode().splitlines()
    assert len(trials) > 300
    for trial in trials:
        saved, wire = trial.split(" ")
        builder = EvidenceBuilder(model, "default", False, "")
        builder.take(0, Received(wire))
        evidence = builder.finish()
        total, link = evidence.total(), evidence.link
        uses = int(saved) + 1  # one more is made after the cut
        assert uses <= total.failures.total() <= uses + 1
        assert "reset" not in {group.kind for group in total.failures}
        assert 4 * uses <= link.events + link.lost <= 4 * (uses + 1) + 2  # and two boots
        assert total.real_ms <= 200 * (uses + 1)
        assert link.gaps or saved == "0"
        if journal_bytes > 300:
            assert total.real_ms >= 200 * uses
            assert total.step_count >= 2 * uses
        elif int(saved) > 4:
            assert link.lost_in_journal


def test_hours_add_up_across_boots_and_time_switched_off_is_not_credited(tmp_path):
    for _ in range(2):
        field_board(tmp_path, uses=20).close()
    with field_board(tmp_path, uses=10) as board:
        result = collect(board.port, tmp_path / "a.holter")
    assert (result.uses.total, result.steps, kinds(result)) == (50, 100, {"code 3": 5})
    assert result.mtbf_hours.simulated_hours == 50
    assert (result.link.reboots, result.use_bound.with_gaps, result.link.lost) == (2, 2, 0)


@pytest.mark.parametrize(
    ("ends", "failures"),
    [("reset", {"reset": 1}), ("announced-reset", {}), ("exception", {"exception": 1})],
)
def test_a_crash_with_no_host_is_one_failure(tmp_path, ends, failures):
    with field_board(tmp_path, uses=3, ends=ends):
        time.sleep(0.3)
    with field_board(tmp_path, build="2") as board:
        result = collect(board.port, tmp_path / "a.holter")
    assert kinds(result) == failures
    assert all(failure.group.build == "1" for failure in result.failure_details)
    assert ends != "exception" or "no bolt" in result.failure_details[0].message


def test_a_full_journal_keeps_to_its_size_and_counts_every_failure_and_event(tmp_path):
    with field_board(tmp_path, uses=3000, ends="reset", journal_bytes=4000) as board:
        assert sum(file.stat().st_size for file in (tmp_path / "journal").iterdir()) < 4500
        result = collect(board.port, tmp_path / "a.holter")
    found = kinds(result)
    assert (found["code 3"] + found["not kept"], found["reset"]) == (300, 1)
    assert min(found["code 3"], found["not kept"]) > 20
    assert result.link.events + result.link.lost == 3000 * 3 + 300 + 2
    assert result.mtbf_hours.simulated_hours <= result.steps / 2 + 1


def test_collection_through_noise_is_whole_and_a_second_one_finds_nothing(tmp_path):
    with field_board(tmp_path, uses=600, socket=True) as board, Cable(board.port, 2000) as cable:
        first = collect(cable.port, tmp_path / "a.holter")
        second = collect(cable.port, tmp_path / "b.holter")
    assert (uses_of(first), first.mtbf_hours.simulated_hours) == ((600, 60, 0), 600)
    assert first.link.corrupt_frames
    assert (second.steps, second.failures, second.mtbf_hours.simulated_hours) == (0, 0, 0)
    assert len(list((tmp_path / "journal").iterdir())) == 1


def test_a_segment_whose_acknowledgement_was_lost_counts_once(tmp_path, monkeypatch):
    outs, fetch = [tmp_path / "a.holter", tmp_path / "b.holter"], messages.fetch
    with field_board(tmp_path, uses=20) as board:
        with monkeypatch.context() as patch:
            patch.setattr(messages, "fetch", lambda identity, _, *rest: fetch(identity, 0, *rest))
            assert holter.monitor(MODEL, board.port, outs[0], duration_s=1).uses.total == 20
        assert collect(board.port, outs[1]).uses.total == 20
    assert uses_of(holter.analyze(outs))[:2] == (20, 2)


def test_two_boards_of_one_name_are_collected_at_once(tmp_path):
    one, two, out = (tmp_path / name for name in ("one", "two", "out"))
    one.mkdir(), two.mkdir()
    with field_board(one, uses=20) as first, field_board(two, uses=300, ends="reset") as second:
        result = collect([first.port, second.port], out)
        again = collect([first.port, second.port], out, resume=True)
    for each in result, again:
        assert (each.steps, each.mtbf_hours.simulated_hours) == (640, 320)
        assert kinds(each) == {"code 3": 32, "reset": 1}


def test_a_journal_of_version_1_is_collected(tmp_path):
    """It was written by 30 uses, a reset, and a boot."""
    shutil.copytree(SAMPLE, tmp_path / "journal")
    with field_board(tmp_path) as board:
        result = collect(board.port, tmp_path / "a.holter")
    assert (result.steps, result.mtbf_hours.simulated_hours) == (60, 30)
    assert kinds(result) == {"code 3": 3, "reset": 1}
