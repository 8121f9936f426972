"""The agent on MicroPython's Unix port, beside printing a line for each event."""

import json
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

from benchmarks.measuring import outcome
from support import ROOT

BYTES_PER_S = 11_520  # at 115200 baud


def measure():
    script = Path(__file__).with_name("agent_device.py")
    printed = subprocess.check_output(
        [sys.executable, "-m", "micropython_unix", script, ROOT / "firmware"]
    )
    f = SimpleNamespace(**json.loads(printed))
    ratio = f.csv_line / f.record
    return [
        (
            "Recording one event",
            f"{f.record:.2f} µs, against {f.csv_line:.2f} µs for a CSV line: {ratio:.1f} times",
            outcome("3 times", ratio >= 3),
        ),
        ("Allocated by recording", f"{f.allocated} bytes", outcome("0", f.allocated == 0)),
        (
            "Recording and sending",
            f"{f.record_and_send:.1f} µs, against {f.json_line:.1f} µs for a JSON line",
            "None",
        ),
        (
            "Bytes a transition, back to back",
            f"{f.bytes:.1f} against {f.json_bytes}; at 115200 baud,"
            f" {BYTES_PER_S / f.bytes:,.0f} events a second"
            f" against {BYTES_PER_S / f.json_bytes:.0f}",
            outcome("6", f.bytes <= 6),
        ),
    ]
