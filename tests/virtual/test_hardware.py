"""The virtual board's `machine`, on both runtimes. The checks themselves run on the board."""

import contextlib
import re
from pathlib import Path

import pytest
import serial

from holter_hil import VirtualBoard

FOLDER = Path(__file__).parent / "hardware"
CHECKS = re.findall(r"^def (check_\w+)", (FOLDER / "checks.py").read_text(), re.MULTILINE)
RUNTIMES = ["unix", "wasi"]
PROMPT = b"MicroPython on a virtual board"


def console_of(main, runtime):
    """Run a program that waits for a line, since opening a port throws away what came before."""
    with (
        VirtualBoard(main, runtime=runtime) as board,
        contextlib.closing(serial.serial_for_url(board.port, timeout=0.1)) as port,
    ):
        text = b""
        for _ in range(600):
            port.write(b"\n")
            text += port.read(100_000)
            if PROMPT in text:
                return text.partition(PROMPT)[0].decode().replace("\r", "")
    raise AssertionError(f"the program did not end: {text!r}")


@pytest.fixture(scope="module", params=RUNTIMES)
def printed(request):
    text = console_of(FOLDER / "main.py", request.param)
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
sys.stdin.readline()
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
    assert console_of(tmp_path / "main.py", runtime).splitlines() == [
        "[]",
        "board binascii driver network machine True",
        "b'A' {}",
    ]


SLEEPER = """
import machine, sys, time
from machine import Pin, Timer, WDT
cause = machine.reset_cause()
if cause == machine.PWRON_RESET:
    sys.stdin.readline()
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
    assert console_of(tmp_path / "main.py", runtime).split() == ["bitten", "True"]
