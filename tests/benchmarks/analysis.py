"""`holter analyze` on long recordings, beside pandas on the same steps as CSV."""

import sys
import tempfile
from itertools import islice
from pathlib import Path

import holter
from benchmarks.intake import monitor
from benchmarks.measuring import cost_of, outcome
from holter.evidence import entries
from holter.model.formats.toml import model_to_toml
from holter.recording.file import Header, RecordingWriter
from holter_hil import Bench, run
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle, pacemaker_board
from streams import Device, random_model, walk, with_responses
from support import HOLTER

DRIVEN_USES = 10_500  # which make 200,000 steps
MONITORED_STEPS = 10_000_000
NIGHT_STEPS = 288_000  # ten a second for eight hours
PANDAS = "import pandas, sys; pandas.read_csv(sys.argv[1]).groupby(['from','stimulus','to']).size()"


def write_table(path, arcs, ends):
    with open(path, "w") as file:
        file.write("use,from,stimulus,to,result\n")
        use = 1
        for arc in arcs:
            file.write(f"{use},{arc.source},{arc.stimulus},{arc.target},pass\n")
            use += arc.target in ends


def write_driven(recording, table):
    with pacemaker_board() as board:
        bench = Bench(PacemakerOracle())
        result = run(MODEL_PATH, board.port, recording, uses=DRIVEN_USES, seed=1, bench=bench)
    steps = result.evidence.total().passed_steps.elements()
    write_table(table, steps, holter.read_model(MODEL_PATH).ends)


def write_monitored(recording, table, model, steps):
    def feed(write):
        device = Device(model)
        write(device.hello())
        for data in device.reads(islice(walk(model), steps)):
            write(data)

    monitor(model, feed, steps, out=recording)
    write_table(table, islice(walk(model), steps), model.ends)


def write_night(recording, table, model):
    """Write what `monitor` would in real time: each step is a frame, a read and a block."""
    device, began_ms = Device(model), 1_800_000_000_000
    writer = RecordingWriter.create(recording, Header(model_to_toml(model), "default", False))
    writer._database.execute("PRAGMA synchronous = OFF")

    def receive(data):
        writer.append(began_ms + device.time_ms, entries.Received(data.decode()))
        writer.commit()

    writer.append(began_ms, entries.Connected(None, 115200))
    receive(device.hello())
    for number, arc in enumerate(islice(walk(model), NIGHT_STEPS), 1):
        receive(device.batch(device.step(arc)) + (b"" if number % 10 else device.status()))
    writer.append(began_ms + device.time_ms, entries.Closed())
    writer.commit()
    writer.close()
    write_table(table, islice(walk(model), NIGHT_STEPS), model.ends)


def row(work, most_times, write, *arguments):
    with tempfile.TemporaryDirectory() as folder:
        recording, table = Path(folder, "a.holter"), Path(folder, "a.csv")
        write(recording, table, *arguments)
        pairs = [
            (cost_of(*HOLTER, "analyze", recording), cost_of(sys.executable, "-c", PANDAS, table))
            for _ in range(5)
        ]
    (seconds, mb), (pandas_s, pandas_mb) = sorted(pairs, key=lambda p: p[0][0] / p[1][0])[2]
    return (
        f"`analyze`, {work}",
        f"{seconds:.1f} s and {mb:.0f} MB, against {pandas_s:.1f} s and {pandas_mb:,.0f} MB for"
        f" pandas: {seconds / pandas_s:.1f} times",
        outcome(f"At most {most_times} times", seconds <= most_times * pandas_s)
        if most_times
        else "None",
    )


def measure():
    plain = random_model(20)
    responding = with_responses(plain)
    yield row("a driven pacemaker recording of 200,000 steps", 5, write_driven)
    yield row("ten million monitored steps", 2, write_monitored, plain, MONITORED_STEPS)
    work = "the same with a response in each, and 1,000 failures"
    yield row(work, None, write_monitored, responding, MONITORED_STEPS)
    yield row("a tenth of those", None, write_monitored, responding, MONITORED_STEPS // 10)
    yield row("a night at ten steps a second, each sent alone", None, write_night, responding)
