"""How soon the command answers."""

import sys

from benchmarks.measuring import cost_of, outcome
from support import HOLTER


def measure():
    ours = min(cost_of(*HOLTER, "--help")[0] for _ in range(5))
    theirs = min(cost_of(sys.executable, "-c", "import pandas")[0] for _ in range(5))
    figures = f"{ours:.2f} s, against {theirs:.2f} s to import pandas"
    return [("`holter --help`", figures, outcome("Faster", ours < theirs))]
