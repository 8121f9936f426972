"""Link faults and device faults are told apart, through a cable that can be made to misbehave."""

import threading
import time

import pytest

import holter
from door import MODEL, as_json, door_board, failures_of, uses_of
from holter import BenchError, Observer
from holter.fleet.load import load_evidence
from holter_hil import Bench, run
from soak import soak
from soak.cable import Cable


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.holter"


def at_use(number, action):
    """Return an oracle that does something once, after the first step of a use."""
    pending = [action]

    def oracle(reply):
        if reply.use == number and pending:
            pending.pop()()

    return oracle


def drive(port, out, uses=4, **bench):
    bench = Bench(**{"timeout_s": 0.5, "boot_timeout_s": 3} | bench)
    result = run(MODEL, port, out, uses=uses, seed=1, profile="direct", bench=bench)
    assert as_json(holter.analyze(out)) == as_json(result)
    return result


def cut_for(cable, seconds, *ways):
    def cut():
        for way in ways:
            setattr(cable, way, False)
            threading.Timer(seconds, setattr, (cable, way, True)).start()

    return cut


def test_a_short_soak(tmp_path):
    figures = soak(tmp_path, 20_000, resets=6, disconnects=6, kills=2, seed=1)
    assert figures["failures counted"] == 6
    assert figures["corrupt frames"] > 20
    assert figures["of those, wiped by a reset and flagged"] > 0


def test_on_a_very_noisy_cable_each_stimulus_is_applied_once(out):
    with door_board(socket=True) as board, Cable(board.port, one_in=150, seed=3) as cable:
        result = drive(cable.port, out, uses=40, timeout_s=2)
    assert (result.uses.total, result.failures, result.link.lost) == (40, 0, 0)
    assert min(damage.count for damage in cable.damage) > 5


@pytest.mark.parametrize("ways", [["to_host"], ["to_board"], ["to_host", "to_board"]])
@pytest.mark.parametrize("seconds", [0.7, 1.6, 4])
def test_a_line_that_goes_dead_for_a_while_is_no_failure(out, ways, seconds):
    with door_board(socket=True) as board, Cable(board.port) as cable:
        result = drive(cable.port, out, oracle=at_use(2, cut_for(cable, seconds, *ways)))
    assert failures_of(result) == []
    # Where our Ctrl-C arrives and its effect is not seen, a hang cannot be ruled out.
    assert result.use_bound.with_gaps <= (ways == ["to_host"])
    assert result.use_bound.passed + result.use_bound.with_gaps == 4


def test_a_line_that_stays_dead_is_a_bench_error_and_no_pass(out):
    def cut():
        cable.to_host = cable.to_board = False

    with (
        door_board(socket=True) as board,
        Cable(board.port) as cable,
        pytest.raises(BenchError, match="not brought back") as caught,
    ):
        drive(cable.port, out, oracle=at_use(2, cut), reconnect_timeout_s=1)
    result = caught.value.assessment
    assert (uses_of(result), result.failures, result.use_bound.with_gaps) == ((1, 0, 1), 0, 1)


def test_an_unplugged_port_is_waited_for(out):
    with door_board(socket=True) as board, Cable(board.port) as cable:
        result = drive(cable.port, out, oracle=at_use(2, lambda: unplug(cable, 1.5)))
    assert (uses_of(result), result.failures, result.link.reboots) == ((4, 0, 0), 0, 0)
    assert result.link.disconnects >= 1


def test_a_port_that_opens_and_closes_for_ever_is_given_up(out):
    with (
        door_board(socket=True) as board,
        Cable(board.port) as cable,
        pytest.raises(BenchError, match="not back in 1 s") as caught,
    ):
        drive(cable.port, out, oracle=at_use(2, lambda: unplug(cable, 600)), reconnect_timeout_s=1)
    assert (uses_of(caught.value.assessment), caught.value.assessment.failures) == ((1, 0, 1), 0)


def unplug(cable, seconds):
    cable.unplug(seconds)
    while cable.unplugging:
        time.sleep(0.01)


@pytest.mark.parametrize(("cause", "failures"), [("PWRON_RESET", 0), ("WDT_RESET", 1)])
def test_power_lost_with_the_cable_is_no_failure_but_a_crash_that_drops_usb_is(
    out, cause, failures
):
    def vanish():
        unplug(cable, 0.5)
        board.reset(cause)

    with door_board(socket=True) as board, Cable(board.port) as cable:
        result = drive(cable.port, out, oracle=at_use(2, vanish))
    assert (result.failures, result.use_bound.passed) == (failures, 3)
    assert all(cause in failure.message for failure in result.failure_details)


def test_a_hang_that_only_the_power_switch_ends_is_one_failure(out):
    def no_ctrl_c(data):
        return data.replace(b"\x03", b"")

    with door_board("hang", "leave", 3, socket=True) as board, Cable(board.port) as cable:
        cable.damage = (bytes, no_ctrl_c)
        result = drive(cable.port, out, reset=board.reset)
    assert failures_of(result) == [("Open --leave--> Gone", "hang", "critical", True)]
    assert uses_of(result) == (4, 1, 0)


def test_a_ctrl_c_made_by_noise_is_no_failure_and_the_use_is_run_again(out):
    def ctrl_c_once(data):
        cable.damage = (bytes, bytes)
        return b"\x03" + data

    def arm():
        cable.damage = (bytes, ctrl_c_once)

    with door_board(socket=True) as board, Cable(board.port) as cable:
        result = drive(cable.port, out, oracle=at_use(2, arm))
    assert (result.uses.total, result.failures, result.link.reboots) == (4, 0, 1)
    assert any("Ctrl-C" in warning for warning in result.warnings)


def test_a_new_build_in_mid_run_is_kept_apart(tmp_path, out):
    with door_board() as board:
        drive(board.port, out, uses=3)
    with door_board("report", "leave", BUILD="door-2") as board:
        result = run(MODEL, board.port, out, uses=5, resume=True)
    tallies = {group.build: tally for group, tally in load_evidence([out]).tallies.items()}
    uses = {build: (tally.passed_uses, tally.failed_uses) for build, tally in tallies.items()}
    assert uses == {"door-1": (3, 0), "door-2": (0, 2)}
    assert any("build changed from door-1 to door-2" in warning for warning in result.warnings)


def test_a_monitor_loses_nothing_to_noise_and_unplugging(tmp_path, out):
    def upset(assessment):
        (tmp_path / "go").touch()
        if assessment.steps and not cable.unplugged:
            cable.unplug(0.2)

    options = {"OWN_USES": 60, "CAPACITY": 1024, "flash": tmp_path, "socket": True}
    with door_board(**options) as board, Cable(board.port, one_in=300, seed=1) as cable:
        result = holter.monitor(
            MODEL, cable.port, out, uses=60, duration_s=30, observer=Observer(upset)
        )
    assert (uses_of(result), result.steps, result.link.lost) == ((60, 0, 0), 300, 0)
    assert result.link.corrupt_frames
    assert result.link.disconnects


@pytest.mark.parametrize("seconds", [0.3, 60])
def test_one_of_two_boards_is_unplugged_for_a_moment_or_for_good(tmp_path, seconds):
    with door_board() as good, door_board(socket=True) as board, Cable(board.port) as cable:
        benches = [
            Bench(lambda _: time.sleep(0.02)),
            Bench(at_use(2, lambda: unplug(cable, seconds)), reconnect_timeout_s=2),
        ]
        ports = [good.port, cable.port]
        result = run(MODEL, ports, tmp_path, uses=30, profile="direct", bench=benches)
    for_good = seconds > 2
    assert uses_of(result) == uses_of(holter.analyze(tmp_path)) == (30 - for_good, 0, for_good)
    assert (result.failures, result.use_bound.with_gaps) == (0, for_good)
    assert any("dropped out" in warning for warning in result.warnings) == for_good
