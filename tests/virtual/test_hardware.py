"""The virtual board's `machine`, on both runtimes. The checks themselves run on the board."""

import re
from pathlib import Path

import pytest
import serial

from holter_hil import VirtualBoard
from holter_hil.probe import Action

FOLDER = Path(__file__).parent / "hardware"
CHECKS = re.findall(r"^def (check_\w+)", (FOLDER / "checks.py").read_text(), re.MULTILINE)
RUNTIMES = ["unix", "wasi"]
SECOND = 1_000_000
PROMPT = b"MicroPython on a virtual board"


def run(main, runtime, clock="stepped", actions=()):
    """Run a program to its end. Return what it printed, and the resets that the probe saw."""
    with (
        VirtualBoard(main, runtime=runtime, clock=clock) as board,
        serial.serial_for_url(board.port, timeout=30) as port,
    ):
        probe, changes = board.probe, []
        probe.play(actions)
        while not any(change.kind == "ended" for change in changes):
            assert probe.now_us < 200 * SECOND, port.read_all()
            changes += probe.run_until(probe.now_us + SECOND)
        text = port.read_until(PROMPT).removesuffix(PROMPT).decode()
    return text, [change for change in changes if change.kind == "reset"]


@pytest.fixture(scope="module", params=RUNTIMES)
def printed(request):
    text, _ = run(FOLDER / "main.py", request.param)
    return dict(re.findall(r"<(check_\w+)>\n(.*)</\1>", text, re.DOTALL)) or pytest.fail(text)


@pytest.mark.parametrize("check", CHECKS)
def test_on_the_board(printed, check):
    assert printed[check].endswith("passed\n"), printed[check]


def test_a_soft_handler_prints_its_own_traceback_each_time(printed):
    traceback = (
        r'Traceback \(most recent call last\):\n  File ".*checks.py", line \d+, in <lambda>\n'
        r"ZeroDivisionError: divide by zero\n"
    )
    assert re.fullmatch(f"({traceback}){{2}}passed\n", printed["check_soft_exception"])


def test_a_hard_handler_may_not_allocate_and_is_then_switched_off(printed):
    text = printed["check_hard_exception"]
    assert text.startswith("Uncaught exception in IRQ callback handler\n")
    assert text.count("MemoryError") == 1


def test_a_missing_i2c_device_is_explained_once(printed):
    assert printed["check_i2c"].count("has no I2C device at 0x50. To supply it") == 1


OWN_MODULES = {
    "main.py": """
import sys
print([name for name in sys.modules if name in ("virtual_uart", "virtual_pwm", "virtual_gpio")])
import board, binascii, driver, machine, network, umachine
print(board.NAME, binascii.NAME, driver.NAME, network.NAME, machine.NAME, machine is umachine)
print(machine.I2C(0).readfrom_mem(0x48, 0, 1), machine.mem32)
""",
    "board.py": "NAME = 'board'",
    "network.py": "NAME = 'the real one'",
    "lib/driver.py": "NAME = 'driver'",
    "virtual/network.py": "NAME = 'network'",
    "virtual/binascii.py": "NAME = 'binascii'",
    "virtual/machine.py": "from machine import I2C\nNAME = 'machine'",
    "virtual/virtual_board.py": """
import machine
from virtual_devices import Registers, attach_i2c
attach_i2c(0x48, Registers({0: 65}))
machine.mem32 = {}
""",
}


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_user_replaces_and_adds_modules_and_no_other_peripheral_is_loaded(tmp_path, runtime):
    for name, source in OWN_MODULES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(source)
    assert run(tmp_path / "main.py", runtime)[0].splitlines() == [
        "[]",
        "board binascii driver network machine True",
        "b'A' {}",
    ]


SLEEPER = """
import machine
from machine import Timer, WDT
cause = machine.reset_cause()
if cause == machine.PWRON_RESET:
    ticks = []
    timer = Timer(period=5, callback=ticks.append)
    while len(ticks) < 3:  # it never calls the board
        pass
    timer.deinit()
    WDT(timeout=20)
    machine.disable_irq()
    while True:
        pass
if cause == machine.WDT_RESET:
    print("bitten")
    machine.deepsleep(50)
print(cause == machine.DEEPSLEEP_RESET)
"""


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_timer_watchdog_and_deepsleep_on_the_real_clock(tmp_path, runtime):
    (tmp_path / "main.py").write_text(SLEEPER)
    assert run(tmp_path / "main.py", runtime, "real")[0].split() == ["bitten", "True"]


def test_a_fed_watchdog_waits_and_a_pin_ends_a_deep_sleep_with_no_handler_run(tmp_path):
    (tmp_path / "main.py").write_text("""
import machine, time
if machine.reset_cause() == machine.PWRON_RESET:
    machine.Pin(2).irq(print)
    machine.Timer(period=100, callback=print)
    machine.deepsleep(60_000)
if machine.reset_cause() == machine.DEEPSLEEP_RESET:
    watchdog = machine.WDT(timeout=2000)
    for _ in range(10):
        time.sleep(1.9)
        watchdog.feed()
    time.sleep(60)
""")
    text, resets = run(tmp_path / "main.py", "unix", actions=[Action(7 * SECOND, "level", 2, 1)])
    assert text == ""
    assert [(round(reset.time_us / SECOND, 2), reset.value) for reset in resets] == [
        (7, "DEEPSLEEP_RESET"),
        (7 + 10 * 1.9 + 2, "WDT_RESET"),
    ]
