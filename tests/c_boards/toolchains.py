"""Builds firmware with the C agent, and names the ports at which emulators run it."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from support import ROOT

AGENT = ROOT / "firmware" / "c"
CORTEX_M = Path(__file__).with_name("cortex_m")
AVR = Path(__file__).with_name("avr")
ARM_GCC = ["arm-none-eabi-gcc", "-mcpu=cortex-m0", "-mthumb", "-Os", "-std=c99", f"-I{AGENT}"]
ARM_GCC += ["-Wall", "-Wextra", "-Werror", "-nostartfiles", "-specs=nano.specs"]


def tool(*command):
    """Run a tool and return what it prints, or skip the test if it is not installed."""
    if not shutil.which(command[0]):
        pytest.skip(f"needs {command[0]}: .ci/run lists Debian's packages")
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def exec_port(*command):
    return "exec:" + shlex.join(map(str, command))


def build_for_cortex_m(elf, *sources_and_flags):
    board = [f"-I{CORTEX_M}", f"-T{CORTEX_M / 'nrf51.ld'}", CORTEX_M / "board.c"]
    board += [CORTEX_M / "fault_handler.c"]
    tool(*ARM_GCC, *board, AGENT / "holter.c", *sources_and_flags, "-o", elf)
    return elf


def symbols(elf):
    rows = (line.split() for line in tool("arm-none-eabi-nm", "--defined-only", elf).splitlines())
    return {name: int(address, 16) for address, _, name in rows}


def qemu_port(elf, *options):
    tool("qemu-system-arm", "--version")
    machine = ["-M", "microbit", "-display", "none", "-monitor", "none", "-serial", "stdio"]
    return exec_port("qemu-system-arm", *machine, *options, "-kernel", elf)
