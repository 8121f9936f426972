"""One program, on the rp2 port and on the virtual hardware. Their pins must do the same."""

from itertools import pairwise
from typing import NamedTuple

import pytest
import serial

from holter_hil import VirtualBoard
from pico.emulator import HERE, running_pico

MAIN = HERE / "pins" / "main.py"
LEVELS = {"output": 5, "open drain": 6, "interrupts": 7, "periodic timer": 8, "one-shot timer": 9}
DUTIES = [10, 11]
FIRST, LAST_FED = 5, 13
FIRST_EDGE_MS = 10  # by the program's schedule
CLOSE_MS = 2  # the port sleeps to a whole millisecond, and takes time to compute


class Seen(NamedTuple):
    """What a board printed, and what its pins did before its reset, in the schedule's ms."""

    lines: list
    changes: dict  # for each pin, (ms, level or duty)
    reset_ms: float


def seen(printed, changes, reset_us):
    zero_us = next(us for us, pin, value in changes if pin == FIRST and value)
    zero_us -= 1000 * FIRST_EDGE_MS
    by_pin = {}
    for us, pin, value in changes:
        if us < reset_us and (value or pin in by_pin):  # every pin begins low
            by_pin.setdefault(pin, []).append(((us - zero_us) / 1000, value))
    return Seen(printed.splitlines(), by_pin, (reset_us - zero_us) / 1000)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    folder, watched = tmp_path_factory.mktemp("pins"), [*LEVELS.values(), *DUTIES, LAST_FED]
    # The pause lets USB come up, so that what is printed after the reset is not lost.
    contents = {"boot.py": b"import time; time.sleep_ms(50)", "main.py": MAIN.read_bytes()}
    with running_pico(folder, contents, wires=[(2, 3)], watched=watched) as pico:
        state = pico.wait_for("the end")
    (reset_us,) = state["resets_us"]
    return seen(state["printed"].partition("the end")[0], state["edges"], reset_us)


@pytest.fixture(scope="module")
def virtual():
    with (
        VirtualBoard(MAIN, clock="stepped") as board,
        serial.serial_for_url(board.port, timeout=30) as port,
    ):
        probe, changes = board.probe, []
        probe.set_up({}, [*LEVELS.values(), LAST_FED], DUTIES)
        while not any(change.kind == "ended" for change in changes):
            changes += probe.run_until(probe.now_us + 1_000_000)
        printed = port.read_until(b"the end").decode().removesuffix("the end")
    (reset_us,) = [change.time_us for change in changes if change.kind == "reset"]
    moves = [(c.time_us, c.pin, c.value) for c in changes if c.kind in ("level", "duty")]
    return seen(printed, moves, reset_us)


def value_at(changes, time_ms):
    return [0, *(value for ms, value in changes if ms <= time_ms)][-1]


def duty_between(edges, start_ms, end_ms):
    times_ms = [start_ms, *(ms for ms, _ in edges if start_ms < ms < end_ms), end_ms]
    high_ms = sum((end - start) * value_at(edges, start) for start, end in pairwise(times_ms))
    return 100 * high_ms / (end_ms - start_ms)


def test_the_program_finds_the_same(real, virtual):
    assert len(real.lines) == 14
    assert virtual.lines == real.lines


@pytest.mark.parametrize("part", LEVELS)
def test_the_same_edges_come_at_the_same_times(real, virtual, part):
    expected = [
        (pytest.approx(ms, abs=CLOSE_MS), level) for ms, level in real.changes[LEVELS[part]]
    ]
    assert virtual.changes[LEVELS[part]] == expected


@pytest.mark.parametrize(("pin", "duties"), [(10, [25, 25, 75, 0]), (11, [10, 20, 100, 0])])
def test_pwm_has_the_same_duty(real, virtual, pin, duties):
    for start_ms, duty in zip(range(205, 280, 20), duties, strict=True):
        measured = duty_between(real.changes[pin], start_ms, start_ms + 10)
        assert measured == pytest.approx(duty, abs=0.1)
        assert value_at(virtual.changes[pin], start_ms) == pytest.approx(duty, abs=0.1)


def test_the_watchdog_resets_as_long_after_it_was_last_fed(real, virtual):
    for board in real, virtual:
        ((fed_ms, _),) = board.changes[LAST_FED]
        assert board.reset_ms - fed_ms == pytest.approx(50, abs=1)
