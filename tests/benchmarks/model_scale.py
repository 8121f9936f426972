"""How the time and memory of `holter model --json` grow from 10,000 to 100,000 states."""

import random
import tempfile
from pathlib import Path

from benchmarks.measuring import cost_of, outcome
from support import HOLTER

MOST_GROWTH = 13


def cost(folder, states):
    draw, path = random.Random(0), Path(folder, "model.csv")
    with path.open("w") as file:
        file.write("from,stimulus,to,probability\n")
        for n in range(states):
            file.write(f"s{n},next,s{n + 1},0.49\ns{n},jump,s{draw.randrange(states)},0.5\n")
            file.write(f"s{n},stop,End,0.01\n")
    return cost_of(*HOLTER, "model", path, "--json")


def measure():
    with tempfile.TemporaryDirectory() as folder:
        (small_s, small_mb), (large_s, large_mb) = cost(folder, 10_000), cost(folder, 100_000)
    time, memory = large_s / small_s, large_mb / small_mb
    figures = (
        f"{small_s:.1f} s to {large_s:.1f} s ({time:.1f} times);"
        f" {small_mb:.0f} MB to {large_mb:.0f} MB ({memory:.1f} times)"
    )
    met = outcome(f"At most {MOST_GROWTH} times", max(time, memory) <= MOST_GROWTH)
    return [("`holter model --json`, from 10,000 to 100,000 states", figures, met)]
