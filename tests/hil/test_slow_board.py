"""A board whose clock runs at a twentieth of the host's, as an emulator's may."""

import pytest

import holter
from door import MAIN, MODEL, failures_of, uses_of
from holter import BenchError
from holter_hil import Bench, VirtualBoard, run
from holter_hil.targets.agent.patience import Patience

SLOW_TIME = """
import sys, time as real
class Slow:
    ticks_diff = real.ticks_diff
    ticks_ms = lambda: real.ticks_ms() // 20
    sleep_ms = lambda ms: real.sleep_ms(ms * 20)
sys.modules["time"] = Slow
"""


def drive(tmp_path, fault, change=("", ""), timeout_s=0.3, **bench):
    main = tmp_path / "main.py"
    main.write_text(SLOW_TIME + MAIN.read_text().replace(*change))
    options = {"BUILD": "slow", "TAKES_STIMULI": True, "CAN_RESTART": True, "CAPACITY": 64}
    options |= {"FAULT": fault, "FAULT_ON": "leave", "FAULT_EVERY": 2, "OWN_USES": 0}
    with VirtualBoard(main, options=options) as board:
        bench = Bench(timeout_s=timeout_s, **bench)
        return run(MODEL, board.port, tmp_path / "a.holter", uses=2, profile="direct", bench=bench)


def test_a_hang_is_a_failure(tmp_path):
    result = drive(tmp_path, "hang")
    assert failures_of(result) == [("Open --leave--> Gone", "hang", "critical", True)]
    assert uses_of(result) == (2, 1, 0)


def test_a_hang_that_a_stepped_clock_cannot_show_is_not_passed_over_in_silence(tmp_path):
    simulated = ("    capacity=", "    clock=lambda: 0, simulated=True, capacity=")
    with pytest.raises(BenchError, match=r"may have hung after leave.*longer --timeout") as caught:
        drive(tmp_path, "hang", simulated)
    assert caught.value.assessment.use_bound.with_gaps == 1
    assert any("may have hung" in each for each in holter.analyze(tmp_path / "a.holter").warnings)


def test_an_answer_in_time_by_the_devices_clock_is_no_failure(tmp_path):
    # 50 ms of the device's are 1 s of ours, which is more than the time-out and the probes.
    slower = (
        "    fault = fault_at(stimulus)",
        "    time.sleep_ms(25 + 25 * (stimulus == 'leave'))",
    )
    change = (slower[0], "\n".join(slower))
    assert uses_of(drive(tmp_path, None, change)) == (2, 0, 0)


@pytest.mark.parametrize(("device_ms", "wait_s"), [(1000, 2), (700, 2), (200, 10), (10, 20)])
def test_only_a_clearly_slow_clock_lengthens_a_wait_and_only_so_far(device_ms, wait_s):
    patience = Patience()
    patience.observe(1, 5.0, 3000)
    patience.observe(1, 6.0, 3000 + device_ms)
    patience.observe(2, 9.0, 0)  # a reset starts the clock again, and changes nothing
    assert patience.host_s(2) == wait_s
