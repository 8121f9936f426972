"""The harness drives real firmware through pyserial. Every run is also analysed again."""

import os
import random
from collections import Counter
from dataclasses import replace

import pytest
from scipy.special import chdtrc

import holter
from door import ENDLESS, MODEL, as_json, door_board, failures_of, uses_of
from holter import BenchError, InputError, Observer, Severity
from holter.evidence.entries import Resetting, Stimulated, UseBegan
from holter.recording.file import RecordingReader
from holter_hil import Bench, Finding, run
from holter_hil.generating.generators import RandomUses

CODE, LEAVE = "Shut --code--> Open", "Open --leave--> Gone"
HASTY = Bench(timeout_s=0.25)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "door.holter"


def drive(board, out, model=MODEL, profile="direct", **options):
    with board:
        live = run(model, board.port, out, profile=profile, **{"seed": 1, **options})
    stopped = "observer" in options and options["observer"].stop.is_set()
    assert as_json(but_for_the_cut(live) if stopped else live) == as_json(holter.analyze(out))
    return live


def but_for_the_cut(live):
    """Only the run itself knows that it was cut short."""
    assert live.warnings[0].startswith("The run was cut short")
    return replace(live, warnings=live.warnings[1:])


def entries_of(path, kind):
    return [entry for _, entry in RecordingReader(path).entries() if isinstance(entry, kind)]


def stimuli_by_use(path):
    uses = []
    for entry in entries_of(path, UseBegan | Stimulated):
        if isinstance(entry, UseBegan):
            uses.append([])
        else:
            uses[-1].append((entry.stimulus, *entry.data))
    return uses


def test_a_sound_device_follows_the_profile_and_any_use_can_be_drawn_alone(out):
    result = drive(door_board(), out, profile="default", uses=600)
    assert (uses_of(result), result.failures) == ((600, 0, 0), 0)
    assert result.builds == ("door-1",)
    assert result.mtbf_hours.clock == "real"
    arcs = result.arcs_frame()
    expected = arcs.groupby("from").passed.transform("sum") * arcs.probability
    assert chdtrc(4, ((arcs.passed - expected) ** 2 / expected).sum()) > 0.01
    assert arcs.passed[arcs.to.isin(["Gone", "Jammed"])].sum() == 600

    sent = stimuli_by_use(out)
    assert sum(map(len, sent)) == result.steps
    model = holter.read_model(MODEL)
    for number in random.Random(0).sample(range(1, 601), 30):
        walker, state = RandomUses(model, "default", 1).walker(number), "Shut"
        for step in sent[number - 1]:
            choice = walker(state)
            assert (choice.stimulus, *choice.data) == step
            state = "Open" if choice.stimulus in ("code", "key") else "Shut"


def test_seeds_differ_and_data_is_drawn_evenly():
    model = holter.read_model(MODEL)
    one, two = (
        [RandomUses(model, "direct", seed).walker(n)("Shut").data[0] for n in range(2000)]
        for seed in (1, 2)
    )
    assert one != two
    counts = Counter(one)
    assert chdtrc(9, sum((counts[digit] - 200) ** 2 / 200 for digit in range(10))) > 0.01


@pytest.mark.parametrize(
    ("fault", "on", "failure", "steps"),
    [
        ("report", "code", (CODE, "code 7", "minor", False), 2),
        ("report", "after code", (CODE, "code 7", "minor", False), 2),
        ("wrong-echo", "code", (CODE, "wrong response", "marginal", False), 2),
        ("no-echo", "code", (CODE, "wrong response", "marginal", False), 2),
        ("wrong-state", "leave", (LEAVE, "wrong state", "minor", False), 4),
        ("lost", "code", (CODE, "wrong state", "marginal", True), 1),
        ("fatal", "code", (CODE, "code 9", "catastrophic", True), 1),
        ("fatal-reset", "code", (CODE, "code 9", "catastrophic", True), 1),
        ("exception", "code", (CODE, "exception", "critical", True), 1),
        ("reset", "leave", (LEAVE, "reset", "critical", True), 2),
        ("hang", "code", (CODE, "hang", "critical", True), 1),
        ("mute", "code", (CODE, "time-out", "critical", True), 1),
        ("slow", "code", (CODE, "time-out", "critical", True), 1),
        ("announced-hang", "after leave", (LEAVE, "hang", "critical", True), 2),
        ("stray", "after leave", (LEAVE, "wrong state", "critical", False), 3),
        ("report", "later leave", (LEAVE, "code 7", "minor", False), 2),
        ("exception", "later leave", (LEAVE, "exception", "critical", True), 2),
    ],
)
def test_one_fault_is_one_failure_on_its_arc(out, fault, on, failure, steps):
    # Short only where it must run out. A planned reset may wait 0.4 s for a host that is busy.
    timeout_s = {"slow": 0.25, "hang": 0.4, "mute": 0.4, "announced-hang": 0.6}.get(fault, 2)
    bench = Bench(timeout_s=timeout_s, boot_timeout_s=3)
    result = drive(door_board(fault, on, every=2), out, uses=2, bench=bench)
    assert failures_of(result) == [failure]
    assert (uses_of(result), result.steps) == ((2, 1, 0), 2 + steps)
    assert result.failures_frame().use.tolist() == [2]
    if fault not in ("wrong-state", "stray"):  # these come round again, into the chain
        assert result.testing_chain.reliability == pytest.approx(1 / 2)
        hops = result.steps + 2 + (not failure[3])
        assert result.testing_chain.mtbf_steps == pytest.approx(hops)


def test_an_exception_comes_with_its_traceback_and_prints_and_the_run_goes_on(out):
    result = drive(door_board("exception", "leave", every=2), out, uses=5)
    assert [failure.use for failure in result.failure_details] == [2, 4]
    failure = result.failure_details[0]
    assert failure.message.startswith("ValueError: no bolt\nTraceback")
    assert "bolt stuck" in failure.console
    assert failure.steps_before == (CODE,)


def test_a_hang_on_the_way_to_the_start_fails_the_use_before(out):
    result = drive(door_board("hang", "restart", every=3), out, uses=2, bench=HASTY)
    assert failures_of(result) == [(LEAVE, "hang", "critical", True)]
    assert (uses_of(result), result.steps) == ((2, 1, 0), 4)


def test_a_failure_before_the_first_use_counts_against_the_bound(out):
    result = drive(door_board("report", "boot"), out, uses=3)
    assert (uses_of(result), result.failures) == ((3, 0, 0), 1)
    assert result.use_bound.counted_failed == 1


def test_without_on_restart_the_board_is_reset_between_uses(out):
    result = drive(door_board(CAN_RESTART=False), out, uses=3)
    assert (uses_of(result), result.failures, result.link.reboots) == ((3, 0, 0), 0, 3)


def test_a_reset_between_uses_does_not_hide_a_hang_after_the_last_step(out):
    result = drive(door_board("hang", "later leave", CAN_RESTART=False), out, uses=1, bench=HASTY)
    assert failures_of(result) == [(LEAVE, "hang", "critical", True)]


def test_an_announced_reset_is_no_failure(out):
    result = drive(door_board("announced-reset", "after leave"), out, uses=2)
    assert (uses_of(result), result.failures, result.link.reboots) == ((2, 0, 0), 0, 2)


def test_a_model_with_no_end_needs_no_reset(out):
    result = drive(door_board(CAN_RESTART=False, socket=True), out, ENDLESS, "default", uses=20)
    assert (uses_of(result), result.steps, result.link.reboots) == ((20, 0, 0), 40, 0)


def test_the_users_reset_is_used_between_uses(out):
    board = door_board(CAN_RESTART=False)
    result = drive(board, out, uses=2, bench=Bench(reset=board.reset))
    assert (uses_of(result), result.failures) == ((2, 0, 0), 0)
    assert entries_of(out, Resetting) == [("the bench's reset",)] * 2


def relay_in(folder, *stimuli):
    def apply(stimulus, data):
        if stimulus not in stimuli:
            return False
        (folder / "next").write_text(" ".join([stimulus, *map(str, data)]))
        os.replace(folder / "next", folder / "relay")
        return None

    return Bench(apply=apply)


@pytest.mark.parametrize("by_relay", [("code",), ("code", "leave")])
def test_the_users_apply_takes_the_place_of_the_agents(tmp_path, out, by_relay):
    board = door_board("report", "after code", 3, flash=tmp_path, TAKES_STIMULI=len(by_relay) == 1)
    result = drive(board, out, uses=6, bench=relay_in(tmp_path, *by_relay))
    assert failures_of(result) == [(CODE, "code 7", "minor", False)] * 2
    assert uses_of(result) == (6, 2, 0)


def test_a_hang_behind_a_relay_is_on_its_own_arc(tmp_path, out):
    bench = Bench(apply=relay_in(tmp_path, "code").apply, timeout_s=0.25)
    result = drive(door_board("hang", "after code", flash=tmp_path), out, uses=1, bench=bench)
    assert failures_of(result) == [(CODE, "hang", "critical", True)]


def test_a_stimulus_that_nobody_can_apply_is_not_the_devices_fault(tmp_path, out):
    with pytest.raises(BenchError, match="no on_stimulus") as caught:
        drive(door_board(TAKES_STIMULI=False), out, uses=1, bench=relay_in(tmp_path))
    assert caught.value.assessment.failures == 0


def test_the_oracle_sees_each_step_and_its_findings_merge(out):
    replies = []

    def oracle(reply):
        replies.append(reply)
        if (reply.use, reply.step) == (2, 1):
            return [Finding("dim", "a", Severity.MINOR), *[Finding("loud", "b")] * 150]
        return Finding("broken", fatal=True) if reply.use == 3 else None

    result = drive(door_board(), out, uses=3, bench=Bench(oracle))
    assert failures_of(result) == [
        (CODE, "loud", "critical", False),
        (CODE, "broken", "critical", True),
    ]
    assert result.failure_details[0].message == "a; b"
    assert [(r.use, r.step) for r in replies] == [(1, 1), (1, 2), (2, 1), (2, 2), (3, 1)]
    first = replies[0]
    assert (first.source, first.stimulus, first.target) == ("Shut", "code", "Open")
    assert [response[:2] for response in first.responses] == [("echo", *first.data)]


def leave(_):
    raise SystemExit(0)


@pytest.mark.parametrize("verdict", [lambda _: 1 / 0, lambda _: False, lambda _: "", leave])
def test_a_broken_oracle_is_a_bench_error_and_never_a_pass(out, verdict):
    def oracle(reply):
        return verdict(reply) if (reply.use, reply.step) == (2, 2) else None

    with pytest.raises(BenchError, match="the oracle raised") as caught:
        drive(door_board(), out, uses=3, bench=Bench(oracle))
    result = caught.value.assessment
    assert (uses_of(result), result.steps, result.failures) == ((1, 0, 1), 3, 0)
    assert as_json(but_for_the_cut(result)) == as_json(holter.analyze(out))


def test_what_was_found_outlives_ctrl_c_in_a_script(out):
    def oracle(reply):
        if reply.step == 2:
            raise KeyboardInterrupt
        return Finding("loud")

    with pytest.raises(KeyboardInterrupt):
        drive(door_board(), out, uses=1, bench=Bench(oracle))
    assert uses_of(holter.analyze(out)) == (1, 1, 0)


def test_a_stopped_run_resumes_with_the_same_uses_and_needs_its_oracle(tmp_path, out):
    observer = Observer()

    def oracle(reply):
        if reply.use == 4:
            observer.stop.set()

    options = {"profile": "default", "uses": 8, "bench": Bench(oracle)}
    assert uses_of(drive(door_board(), out, observer=observer, **options)) == (3, 0, 1)
    with pytest.raises(InputError, match="begun with an oracle"):
        run(MODEL, "unused", out, resume=True)
    assert uses_of(drive(door_board(), out, resume=True, **options)) == (8, 0, 1)
    drive(door_board(), tmp_path / "whole.holter", **options)
    resumed = stimuli_by_use(out)
    assert resumed[:3] + resumed[4:] == stimuli_by_use(tmp_path / "whole.holter")


@pytest.mark.parametrize(("old", "new"), [("knock", "ring"), ("Jammed", "Stuck"), ("echo", "beep")])
def test_a_name_that_the_firmware_lacks_is_bad_input_and_leaves_no_file(tmp_path, out, old, new):
    model = tmp_path / "other.toml"
    model.write_text(MODEL.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"does not declare .*: {new}"):
        drive(door_board(), out, model, uses=1)
    assert not out.exists()


def test_a_recording_is_replaced_only_when_asked(out):
    drive(door_board(), out, uses=1)
    before = out.read_bytes()
    with pytest.raises(InputError, match="exists"):
        drive(door_board(), out, uses=2)
    with pytest.raises(BenchError, match="cannot open"):
        run(MODEL, str(out.with_name("no-port")), out, overwrite=True)
    assert out.read_bytes() == before
    assert drive(door_board(), out, uses=2, overwrite=True).uses.total == 2
