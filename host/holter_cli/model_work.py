"""What `holter model` needs besides the statistics: the cheapest cover, JSON, and progress."""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from holter.model.cover import Cheapest
from holter.model.statistics import ModelStatistics
from holter_cli.progress import progress_line

MAX_COVERED_ARCS = 5000  # unless --full


def with_cheapest_cover(statistics: ModelStatistics, full: bool) -> ModelStatistics:
    if len(statistics.model.arcs) > MAX_COVERED_ARCS and not full:
        return replace(statistics, full=False)
    from holter_hil.generating.covering import covering_uses
    from holter_hil.generating.routes import Routes

    uses = covering_uses(Routes(statistics.model, statistics.profile))
    cheapest = Cheapest(len(uses), sum(map(len, uses)))
    return replace(statistics, cover=statistics.cover._replace(cheapest=cheapest))


def json_lines(statistics: ModelStatistics) -> list[str]:
    """One state, arc or stimulus a line: full indenting takes several times the time and memory."""
    encode, lines = json.JSONEncoder(allow_nan=False).encode, ["{"]
    for key, value in statistics.to_dict().items():
        if key == "arcs":
            lines += ['  "arcs": [', ",\n".join(f"    {encode(arc)}" for arc in value), "  ],"]
        elif key in ("states", "stimuli"):
            rows = (f"    {encode(name)}: {encode(row)}" for name, row in value.items())
            lines += [f'  "{key}": {{', ",\n".join(rows), "  },"]
        else:
            lines.append(f'  "{key}": {encode(value)},')
    return [*lines[:-1], lines[-1].removesuffix(","), "}"]


@contextmanager
def working(text: str) -> Iterator[None]:
    """Show the time taken so far: a solver cannot say how far it has come."""
    done, began_s = threading.Event(), time.monotonic()
    with progress_line() as say:

        def tick() -> None:
            while not done.wait(0.5):
                say(f"{text}: {time.monotonic() - began_s:.0f} s")

        say(text)
        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            done.set()
            ticker.join()
