"""The agent on the Unix port, as `deploy` compiles it, beside a line of text for each event."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

from agent_forms import write_compiled
from benchmarks.measuring import outcome
from support import ROOT

BYTES_PER_S = 11_520  # at 115200 baud


def figures_of(agent_folder):
    script = Path(__file__).with_name("agent_device.py")
    command = [sys.executable, "-m", "micropython_unix", script, agent_folder]
    return SimpleNamespace(**json.loads(subprocess.check_output(command)))


def measure():
    with tempfile.TemporaryDirectory() as folder:
        f = figures_of(write_compiled("native", Path(folder, "agent")))
    source = figures_of(ROOT / "firmware")
    ratio = f.csv_line / f.record
    return [
        (
            "Unix port: recording a transition",
            f"{f.record:.2f} µs, against {f.csv_line:.2f} µs for a CSV line: {ratio:.1f} times;"
            f" from source, {source.csv_line / source.record:.1f} times",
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
