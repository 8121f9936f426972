"""`holter analyze` on a long recording, beside pandas on the same steps as CSV."""

import sys
import tempfile
from itertools import islice
from pathlib import Path

from benchmarks.intake import monitor
from benchmarks.measuring import cost_of, outcome
from streams import Device, random_model, walk
from support import HOLTER

STEPS = 10_000_000
PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1]).groupby(['from','stimulus','to']).size()"


def write_files(folder, steps):
    model = random_model(20)

    def feed(write):
        device = Device(model)
        write(device.hello())
        for data in device.reads(islice(walk(model), steps)):
            write(data)

    monitor(model, feed, steps, out=folder / f"{steps}.holter")
    with open(folder / f"{steps}.csv", "w") as file:
        file.write("use,from,stimulus,to,result\n")
        use = 1
        for arc in islice(walk(model), steps):
            file.write(f"{use},{arc.source},{arc.stimulus},{arc.target},pass\n")
            use += arc.target == "end"


def measure():
    with tempfile.TemporaryDirectory() as name:
        folder, costs = Path(name), {}
        for steps in (STEPS // 10, STEPS):
            write_files(folder, steps)
            analyze = (*HOLTER, "analyze", folder / f"{steps}.holter")
            costs[steps] = cost_of(*analyze), cost_of(*analyze, "--recompute")
        pandas_s, pandas_mb = cost_of(sys.executable, "-c", PANDAS, folder / f"{STEPS}.csv")
    works = (
        "`analyze`, ten million steps: hashes checked, stored tally",
        "The same, `--recompute`",
    )
    return [
        (
            work,
            f"{seconds:.1f} s and {mb:.0f} MB ({tenth_mb:.0f} MB for a tenth of the steps),"
            f" against {pandas_s:.1f} s and {pandas_mb:,.0f} MB for pandas",
            outcome("No slower, under 300 MB", seconds <= pandas_s and mb < 300),
        )
        for work, (seconds, mb), (_, tenth_mb) in zip(
            works, costs[STEPS], costs[STEPS // 10], strict=True
        )
    ]
