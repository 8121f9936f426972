"""The long soak: `python tests/benchmarks/soak.py [SEED]`. It fails at the first discrepancy."""

import importlib
import sys
import tempfile
import time
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parent.parent)
    soak = importlib.import_module("soak").soak
    seed, began_s = int(sys.argv[1]) if sys.argv[1:] else 1, time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        figures = soak(Path(folder), 1_000_000, resets=100, disconnects=100, kills=20, seed=seed)
    for name, figure in (figures | {"seconds": round(time.monotonic() - began_s)}).items():
        print(f"{figure:>12,}  {name}")
