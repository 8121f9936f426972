"""MicroPython's rp2 port on an emulated Pico, as .ci/build-pico leaves them in the cache."""

import contextlib
import hashlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from holter_hil.deploying.bundle import gather, with_agent
from support import ROOT

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "holter"
BUILD = CACHE / f"pico-{hashlib.sha256((ROOT / '.ci/build-pico').read_bytes()).hexdigest()[:16]}"
PICO_MPY = 4870  # its sys.implementation._mpy: version 6.3, with native code for armv6m
MARK = "machine.mem32[0x40070000]"  # a program writes here to have its instructions counted


class Pico:
    """A running board. Its `port` is its USB serial port."""

    def __init__(self, runner):
        self._runner = runner
        self.port = f"socket://127.0.0.1:{int(runner.stdout.readline())}"

    def state(self):
        """Return its `time_us`, and all its `printed` text, `edges`, `resets_us` and `marks`."""
        return self._ask("state")

    def cycle_power(self):
        self._ask("power")

    def wait_for(self, text, times=1, within_s=10):
        """Wait until it has printed this. The limit is by its own clock, which a load slows."""
        deadline_us = self.state()["time_us"] + within_s * 1e6
        while (state := self.state())["printed"].count(text) < times:
            assert state["time_us"] < deadline_us, state["printed"]
            time.sleep(0.05)
        return state

    def instructions_between(self, first, second):
        """Count them from the latest time that `MARK` was set to one value to the other's."""
        counts = {value: instructions for value, instructions, _ in self.state()["marks"]}
        return counts[second] - counts[first]

    def _ask(self, command):
        print(command, file=self._runner.stdin, flush=True)
        return json.loads(self._runner.stdout.readline())


def is_built():
    return BUILD.exists() and shutil.which("node") is not None


def as_deployed(*files, board_mpy=PICO_MPY):
    """Return what `deploy` would write: the agent, and these files and folders."""
    return with_agent(gather(files), False, board_mpy=board_mpy)


@contextlib.contextmanager
def running_pico(folder, contents, wires=(), waves=(), watched=()):
    """Start a board whose flash holds these files already, which is quicker than deploying.

    A wire is (from pin, to pin), and a wave is (pin, µs high, µs low). The edges of the watched
    pins are kept.
    """
    if not is_built():
        pytest.skip("needs the emulated Pico: run .ci/build-pico, on Debian")
    setup = json.dumps({"wires": wires, "waves": waves, "watched": watched})
    command = ["node", HERE / "runner.mjs", _make_image(folder, contents), setup]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8"}
    with subprocess.Popen(command, env=os.environ | {"PICO_BUILD": str(BUILD)}, **pipes) as runner:
        try:
            yield Pico(runner)
        finally:
            runner.kill()


def _make_image(folder, contents):
    files, image = folder / "flash", folder / "flash.bin"
    files.mkdir()
    for name, content in contents.items():
        (files / name).write_bytes(content)
    micropython = [sys.executable, "-m", "micropython_unix", "-X", "heapsize=8M"]
    subprocess.run([*micropython, HERE / "make_image.py", image, files, *contents], check=True)
    return image
