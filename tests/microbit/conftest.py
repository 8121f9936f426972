"""Debian's micro:bit firmware on QEMU's Cortex-M0."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from holter_hil.deploying.repl import open_repl

tty = pytest.importorskip("tty")
FIRMWARE = Path("/usr/share/firmware-microbit-micropython/firmware.hex")

# QEMU's flash starts as zeros, and a chip's as ones. Left so, files are damaged once the file
# system has to reclaim space. These are the flash controller's CONFIG and ERASEPAGE.
ERASE_FILES = """
from machine import mem32
mem32[0x4001E504] = 2
for page in range(0x3BC00, 0x40000, 0x400): mem32[0x4001E508] = page
mem32[0x4001E504] = 0
"""


@pytest.fixture(scope="module")
def microbit():
    """The port of an emulated board, whose flash lasts for the module."""
    if not (shutil.which("qemu-system-arm") and FIRMWARE.exists()):
        pytest.skip("needs Debian's qemu-system-arm and firmware-microbit-micropython")
    command = ["qemu-system-arm", "-M", "microbit", "-device", f"loader,file={FIRMWARE}"]
    command += ["-display", "none", "-monitor", "none", "-serial", "pty"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as qemu:
        try:
            port = re.search(r"/dev/\S+", qemu.stdout.readline().decode())[0]
            # Once the terminal has been closed, QEMU looks for it only every second.
            with open(os.open(port, os.O_RDWR | os.O_NOCTTY), "rb", 0) as terminal:
                tty.setraw(terminal)
                with open_repl(port, 115200) as repl:
                    repl.run(ERASE_FILES)
                    repl.restart()
                yield port
        finally:
            qemu.kill()
