"""`python tests/benchmarks [NAME...]` prints each figure beside its peer's, from the same run."""

import importlib
import sys
from pathlib import Path

NAMES = ("agent", "intake", "analysis", "solver", "model_scale", "harness", "growth", "start")
NAMES += ("pico", "stepped_clock", "logs", "line", "plan_risk", "table")

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parent.parent)
    print("| Work | Figures | Target |\n|---|---|---|")
    for name in sys.argv[1:] or NAMES:
        for row in importlib.import_module(f"benchmarks.{name}").measure():
            print("|", " | ".join(row), "|", flush=True)
