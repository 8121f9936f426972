"""The harness on the virtual board, beside bare round trips over the same kind of link."""

import tempfile
import time
from pathlib import Path

import serial

from benchmarks.measuring import cost_of, median_pair, outcome
from holter_hil import Bench, VirtualBoard, run
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle, pacemaker_board
from support import HOLTER

ECHO = "import sys\nwhile True:\n    sys.stdout.buffer.write(sys.stdin.buffer.read(16))\n"
TRIPS = 10_000


def round_trips_per_s(folder):
    (folder / "echo.py").write_text(ECHO)
    with VirtualBoard(folder / "echo.py") as board, serial.Serial(board.port, timeout=1) as port:
        time.sleep(0.5)
        began_s = time.monotonic()
        for _ in range(TRIPS):
            port.write(b"x" * 16)
            assert len(port.read(16)) == 16
        return TRIPS / (time.monotonic() - began_s)


def steps_per_s(folder):
    with pacemaker_board() as board:
        began_s = time.monotonic()
        bench = Bench(PacemakerOracle())
        out = folder / "a.holter"
        result = run(MODEL_PATH, board.port, out, uses=1000, seed=1, bench=bench, overwrite=True)
        return result.steps / (time.monotonic() - began_s)


def measure():
    with tempfile.TemporaryDirectory() as name:
        ours, theirs = median_pair(
            lambda: steps_per_s(Path(name)), lambda: round_trips_per_s(Path(name))
        )
        demo_s, _ = cost_of(*HOLTER, "demo", cwd=name)
    return [
        (
            "Harness steps, pacemaker and oracle",
            f"{ours:,.0f} a second, against {theirs:,.0f} echoes: {ours / theirs:.2f}",
            outcome("0.25", ours >= theirs / 4),
        ),
        (
            "Plain `holter demo`, with its report",
            f"{demo_s:.0f} s",
            outcome("About 30 s", demo_s < 33),
        ),
    ]
