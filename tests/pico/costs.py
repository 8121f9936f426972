"""What an agent costs on the emulated Pico, in instructions and in bytes of heap."""

import re
from statistics import fmean
from typing import NamedTuple

from holter_hil.deploying.strip import strip_source
from pico.emulator import HERE, running_pico
from support import ROOT


class Cost(NamedTuple):
    instructions: float
    time_us: float
    heap_bytes: int


def first_release():
    """Return the files of the first released agent, as `deploy` wrote them."""
    paths = (ROOT / "tests" / "data" / "agent_v1").iterdir()
    return {path.stem: strip_source(path.read_text(encoding="utf-8")).encode() for path in paths}


def costs(folder, agent_files, other_names=0):
    """Return the mean cost of each piece of work in costs_main.py, less that of counting it.

    MicroPython caches look-ups by the number of a name, and its table of names grows in steps. So
    the figures move a little with how many `other_names` the program has.
    """
    names = "".join(f"name_{number} = " for number in range(other_names)) + "0\n"
    main = names.encode() + (HERE / "costs_main.py").read_bytes()
    with running_pico(folder, agent_files | {"main.py": main}) as pico:
        state = pico.wait_for("finished")
    reports = re.findall(r"counted (\w+) (\d+)", state["printed"])
    found = {
        work: Cost(*means, int(heap_bytes))
        for (work, heap_bytes), means in zip(reports, _means(state["marks"]), strict=True)
    }
    nothing = found.pop("nothing")
    return {
        work: Cost(instructions - nothing.instructions, time_us - nothing.time_us, heap_bytes)
        for work, (instructions, time_us, heap_bytes) in found.items()
    }


def _means(marks):
    """A 1 begins a call, a 2 ends it, and a 3 ends the calls of one piece of work."""
    calls = []
    for value, *now in marks:
        if value == 1:
            began = now
        elif value == 2:
            calls.append([end - start for start, end in zip(began, now, strict=True)])
        else:
            yield list(map(fmean, zip(*calls, strict=True)))
            calls = []
