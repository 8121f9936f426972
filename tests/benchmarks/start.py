"""How soon the command answers: whole commands, beside Python importing pandas and no more."""

import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import cost_of, median_pair, outcome
from support import HOLTER, holter

USES = 200
PAIRS = 25  # runs this short vary too much for five


def beside_pandas(*arguments):
    # An installed package has its bytecode cached, which the first run sees to.
    cached = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}

    def holter_seconds():
        return cost_of(*HOLTER, *arguments, env=cached)[0]

    def pandas_seconds():
        return cost_of(sys.executable, "-c", "import pandas", env=cached)[0]

    holter_seconds()
    ours, theirs = median_pair(holter_seconds, pandas_seconds, PAIRS)
    ratio = ours / theirs
    return f"{ours:.2f} s, against {theirs:.2f} s to import pandas ({ratio:.2f} times)", ratio


def measure():
    figures, ratio = beside_pandas("--help")
    rows = [("`holter --help`", figures, outcome("Faster", ratio < 1))]
    with tempfile.TemporaryDirectory() as folder:
        recording = Path(folder, "pacemaker.holter")
        holter("demo", "--uses", USES, "--seed", 1, "--fault", "flaky", "--out", recording)
        figures, ratio = beside_pandas("analyze", recording)
    work = f"`analyze` on a driven pacemaker recording of {USES} uses, some of them failed"
    return [*rows, (work, figures, outcome("At most 1.5 times", ratio <= 1.5))]
