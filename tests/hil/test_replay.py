import json
import threading

import pytest

import holter
from door import ENDLESS, MODEL, door_board
from holter import InputError, Observer
from holter.recording.file import RecordingReader
from holter.recording.judging import recorded_model
from holter_cli.main import main
from holter_hil import Bench, Finding, api
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle, pacemaker_board
from holter_hil.pacemaker.faults import FAULTS
from holter_hil.replaying.replay import replay
from holter_hil.replaying.trace import recorded_use
from holter_hil.replaying.wording import replay_text
from pins import pinned_keys, printed_keys


def record(path, board, model=MODEL, uses=1, **options):
    with board:
        return api.run(model, board.port, path, uses=uses, seed=1, **options)


def again(path, board, use=1, **options):
    with board:
        return replay(path, use, board.port, **options)


@pytest.mark.parametrize("fault", [fault for fault in FAULTS if fault not in ("flaky", "leak")])
def test_each_deterministic_fault_shrinks_to_ten_steps(tmp_path, fault):
    observer = Observer()
    observer.update = lambda so_far: so_far.failures and observer.stop.set()
    with pacemaker_board(fault) as board:
        bench = Bench(PacemakerOracle(), timeout_s=0.5)
        options = {"uses": 60, "seed": 1, "bench": bench, "observer": observer}
        first = api.run(MODEL_PATH, board.port, tmp_path / "a", **options)
    failure = first.failure_details[0]
    found = again(tmp_path / "a", pacemaker_board(fault), failure.use, shrink=True)
    steps, shrunk = found.shrunk.trace.steps, found.shrunk
    assert (found.result, shrunk.repeatable, shrunk.exhausted) == ("same_failure", True, True)
    assert shrunk.group == (failure.site, failure.kind, failure.severity)
    assert len(steps) <= 10
    assert [step.source for step in steps] == ["Idle", *(step.target for step in steps[:-1])]
    assert all(step.choice.stimulus in first.model.outcomes[step.source] for step in steps)
    assert steps[-1].target == (None if failure.fatal else "Off")


@pytest.mark.parametrize(
    ("before", "after", "result"),
    [
        (("report", "leave"), ("report", "leave"), "same_failure"),
        (("report", "restart"), ("report", "restart"), "same_failure"),
        (("report", "leave"), ("exception", "leave"), "other_failure"),
        (("exception", "code"), (), "passed"),
        (("exception", "code"), ("report", "leave"), "other_failure"),
        ((), (), "passed"),
    ],
)
def test_it_says_what_came_of_it(tmp_path, before, after, result):
    record(tmp_path / "a", door_board(*before), profile="direct")
    saved = (tmp_path / "a").read_bytes()
    found = again(tmp_path / "a", door_board(*after), out=tmp_path / "b")
    assert found.result == result
    assert found.replayed.steps[0].choice == found.recorded.steps[0].choice
    assert (tmp_path / "a").read_bytes() == saved
    assert holter.analyze(tmp_path / "b").use_bound.passed == 0  # no sample of the profile


def test_a_mended_wrong_state_passes_though_the_path_differs(tmp_path):
    record(tmp_path / "a", door_board("wrong-state", "code", 2), uses=2, profile="direct")
    found = again(tmp_path / "a", door_board(), use=2)
    assert (found.result, found.steps_followed, len(found.recorded.steps)) == ("passed", 1, 3)


def test_another_outcome_is_no_pass(tmp_path):
    (tmp_path / "m.csv").write_text(
        "from,stimulus,to,probability\nShut,key,Open,.5\nShut,key,Shut,.5\nOpen,leave,Gone,1"
    )
    record(tmp_path / "a", door_board("wrong-state", "key", 2), tmp_path / "m.csv", uses=2)
    assert again(tmp_path / "a", door_board(), use=2).result == "diverged"


@pytest.mark.parametrize(("every", "words"), [(2, "in 1 of 3 checks"), (7, "Not shrunk")])
def test_a_failure_that_depends_on_earlier_uses_is_not_repeatable(tmp_path, every, words):
    record(tmp_path / "a", door_board("report", "close", every), ENDLESS, uses=every)
    found = again(tmp_path / "a", door_board("report", "close", every), every, shrink=True)
    text = replay_text(found, shrink=True)
    assert words in text
    assert "not repeatable" in text


def test_an_oracle_is_needed_again(tmp_path):
    bench = Bench(lambda reply: Finding("odd", "always"))
    record(tmp_path / "a", door_board(), bench=bench)
    with pytest.raises(InputError, match="--bench"):
        replay(tmp_path / "a", 1, "unused")
    assert again(tmp_path / "a", door_board(), bench=bench).result == "same_failure"
    with pytest.raises(InputError, match="use 2 is not in it: its last is 1"):
        replay(tmp_path / "a", 2, "unused", bench=bench)
    with pytest.raises(InputError, match="exists"):
        replay(tmp_path / "a", 1, "unused", bench=bench, out=tmp_path / "a")


def test_the_last_attempt_of_a_resumed_use_is_replayed(tmp_path):
    stop = threading.Event()
    bench = Bench(lambda reply: stop.set())
    record(
        tmp_path / "a", door_board(), profile="direct", bench=bench, observer=Observer(stop=stop)
    )
    record(tmp_path / "a", door_board("report", "leave"), bench=bench, resume=True)
    recorded = again(tmp_path / "a", door_board(), bench=bench).recorded
    assert [step.target for step in recorded.steps] == ["Open", "Gone"]
    assert [number for number, _ in recorded.failures] == [2]


def test_the_command_replays_the_demo_with_its_oracle(tmp_path, capsys):
    bench, path = Bench(PacemakerOracle()), tmp_path / "a"
    first = record(path, pacemaker_board("short-refractory"), MODEL_PATH, 15, bench=bench)
    command = ["replay", str(path), "--use", str(first.failure_details[0].use), "--port", "virtual"]
    for flags, result in (([], "passed"), (["--fault", "short-refractory"], "same_failure")):
        with pytest.raises(SystemExit) as ending:
            main([*command, *flags, "--shrink", "--tries", "1", "--json"])
        figures = json.loads(capsys.readouterr().out)
        assert (ending.value.code or 0, figures["result"]) == (0, result)
    assert figures["shrunk"]["tries"] == 1
    assert printed_keys(figures) == pinned_keys("replay")


def test_uses_are_found_in_a_recording_that_is_long_enough_for_arrays(tmp_path):
    record(tmp_path / "a", door_board(), uses=60, profile="direct")
    reader = RecordingReader(tmp_path / "a")
    for number in (1, 2, 30, 60):
        trace = recorded_use(reader, recorded_model(reader), number)
        assert [step.choice.stimulus for step in trace.steps] == ["code", "leave"]
