"""How the CPU time and memory of `holter model --json` grow from 10,000 to 100,000 states."""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path


def cost(folder, states):
    draw, path = random.Random(0), Path(folder, "model.csv")
    with path.open("w") as file:
        file.write("from,stimulus,to,probability\n")
        for n in range(states):
            file.write(f"s{n},next,s{n + 1},0.49\ns{n},jump,s{draw.randrange(states)},0.5\n")
            file.write(f"s{n},stop,End,0.01\n")
    command = [sys.executable, "-m", "holter_cli", "model", str(path), "--json"]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        small, large = cost(folder, 10_000), cost(folder, 100_000)
    print(f"CPU: {small[0]:.1f} s, then {large[0]:.1f} s: {large[0] / small[0]:.1f} times")
    print(f"Peak memory: {large[1] / small[1]:.1f} times")
