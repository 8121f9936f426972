"""`holter analyze` on tables of steps, beside pandas on the same files."""

import csv
import random
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from itertools import count, islice
from pathlib import Path

from benchmarks.analysis import PANDAS
from benchmarks.measuring import cost_of, median_pair, outcome
from streams import random_model, walk
from support import HOLTER

STEPS = 1_000_000
MODEL = random_model(20)
BARE = ("use", "from", "stimulus", "to", "result")
FULL = ("time", "device", "build", *BARE, "note")
USES_PER_FAILURE = 500
NOTES = ('display showed "E4", then cleared', "no answer,\nsee the photo", "rig 2, after lunch")


def bare_rows():
    use = 1
    for arc in walk(MODEL):
        yield (use, *arc, "pass")
        use += arc.target == "end"


def device_rows(number):
    """Yield one device's rows without their times. A use in 500 fails, and as many have a note."""
    chance, arcs = random.Random(number), walk(MODEL, seed=number)
    for use in count(1):
        steps = [next(arcs)]
        while steps[-1].target != "end":
            steps.append(next(arcs))
        rows = [[f"SN-{number:04}", "2.4.1", f"T{use:06}", *arc, "pass", ""] for arc in steps]
        for result in ("pass", "fail"):
            if chance.randrange(USES_PER_FAILURE) == 0:
                chance.choice(rows)[-2:] = result, chance.choice(NOTES)
        yield from rows


def full_rows(steps, device_count=8, interleaved=False):
    chance, now = random.Random(0), datetime(2025, 3, 1, tzinfo=UTC)
    devices = [device_rows(number) for number in range(device_count)]
    for step in range(steps):
        now += timedelta(milliseconds=chance.randrange(20, 2000))
        device = chance.choice(devices) if interleaved else devices[step * device_count // steps]
        yield (now.isoformat(timespec="milliseconds"), *next(device))


def write_table(path, header, rows, line_end="\r\n"):
    with open(path, "w", newline="") as file:
        writer = csv.writer(file, lineterminator=line_end)
        writer.writerow(header)
        writer.writerows(rows)
    return path


def write_model(path):
    arcs = zip(MODEL.arcs, MODEL.probabilities(), strict=True)
    header = ("from", "stimulus", "to", "probability")
    return write_table(path, header, ((*arc, probability) for arc, probability in arcs))


TABLES = {
    "five columns": lambda path, steps: write_table(path, BARE, islice(bare_rows(), steps), "\n"),
    "with times, devices, failures and notes": lambda path, steps: write_table(
        path, FULL, full_rows(steps)
    ),
    "the same, with the rows of eight devices mixed": lambda path, steps: write_table(
        path, FULL, full_rows(steps, interleaved=True)
    ),
    "the same, with the rows of 100 devices mixed": lambda path, steps: write_table(
        path, FULL, full_rows(steps, 100, interleaved=True)
    ),
}


def measure():
    with tempfile.TemporaryDirectory() as name:
        table, model = Path(name, "steps.csv"), write_model(Path(name, "model.csv"))
        analyze = (*HOLTER, "analyze", table, "--model", model)
        for kind, write in TABLES.items():
            write(table, STEPS)
            ours_s, pandas_s = median_pair(
                lambda: cost_of(*analyze)[0],
                lambda: cost_of(sys.executable, "-c", PANDAS, table)[0],
            )
            _, megabytes = cost_of(*analyze)
            write(table, 4 * STEPS)
            _, longer_megabytes = cost_of(*analyze)
            yield (
                f"`analyze`, a table of a million steps: {kind}",
                f"{ours_s:.1f} s against {pandas_s:.1f} s for pandas:"
                f" {ours_s / pandas_s:.1f} times. {megabytes:.0f} MB,"
                f" and {longer_megabytes:.0f} MB for four million",
                outcome("3 times", ours_s <= 3 * pandas_s),
            )
