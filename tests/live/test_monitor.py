"""Listening to real firmware that goes its own way."""

import time

import pytest

import holter
from door import MODEL, as_json, door_board, failures_of, uses_of
from holter.evidence.entries import Connected
from holter.ports.port import Port
from holter.recording.file import RecordingReader
from holter_hil import VirtualBoard


def listen(board, folder, **options):
    """Listen, and set the door going once it has been heard."""

    def update(assessment):
        if assessment.link.events:
            (folder / "go").touch()

    out = folder / "door.holter"
    with board:
        live = holter.monitor(
            MODEL, board.port, out, observer=holter.Observer(update), duration_s=20, **options
        )
    assert as_json(live) == as_json(holter.analyze(out))
    return live


@pytest.mark.parametrize("listen_only", [False, True])
def test_uses_and_failures_are_counted(tmp_path, monkeypatch, listen_only):
    written, write = [], Port.write
    monkeypatch.setattr(Port, "write", lambda *a: written.append(write(*a)))
    board = door_board("report", "close", every=4, flash=tmp_path, OWN_USES=12)
    began_s = time.monotonic()
    result = listen(board, tmp_path, uses=12, listen_only=listen_only)
    assert (uses_of(result), result.steps) == ((12, 3, 0), 60)
    assert failures_of(result) == [("Open --close--> Shut", "code 7", "minor", False)] * 3
    assert bool(written) != listen_only
    # The door sleeps for 2 ms after each step, and may have booted a little before we began.
    assert 0.118 <= result.mtbf_hours.real_hours * 3600 < time.monotonic() - began_s + 0.5
    entries = RecordingReader(tmp_path / "door.holter").entries()
    assert [e.nonce is None for _, e in entries if isinstance(e, Connected)] == [listen_only]


def test_a_use_joined_in_its_middle_is_no_pass(tmp_path):
    """A first host takes the beginning of the use off the device."""

    def apply(stimulus):
        (tmp_path / "next").write_text(stimulus)
        (tmp_path / "next").rename(tmp_path / "relay")

    def until_one_step(assessment):
        if assessment.steps:
            first.stop.set()

    def finish_the_use(assessment):
        if assessment.link.bytes_received and script and not (tmp_path / "relay").exists():
            apply(script.pop(0))

    script = ["close", "code", "leave", "code", "leave"]
    first, second = holter.Observer(until_one_step), holter.Observer(finish_the_use)
    with door_board(flash=tmp_path) as board:
        apply("code")
        holter.monitor(MODEL, board.port, tmp_path / "a.holter", observer=first)
        result = holter.monitor(MODEL, board.port, tmp_path / "b.holter", uses=1, observer=second)
    assert (uses_of(result), result.steps, result.failures) == ((1, 0, 1), 4, 0)


@pytest.mark.parametrize("fault", ["hang", "reset", "exception"])
def test_a_crash_is_one_fatal_failure_in_its_state(tmp_path, fault):
    board = door_board(fault, "leave", flash=tmp_path, OWN_USES=1)
    result = listen(board, tmp_path, uses=1, silence_s=1.5)
    assert failures_of(result) == [("in Open", fault, "critical", True)]
    assert uses_of(result)[:2] == (1, 1)


def test_a_board_with_no_agent_is_a_bench_error_and_leaves_no_file(tmp_path):
    (tmp_path / "main.py").write_text("import time\nwhile 1: print('hi'); time.sleep(0.05)")
    with VirtualBoard(tmp_path / "main.py") as board, pytest.raises(holter.BenchError) as caught:
        holter.monitor(MODEL, board.port, tmp_path / "a.holter", duration_s=1)
    assert "no agent answers" in str(caught.value)
    assert not (tmp_path / "a.holter").exists()
