"""The harness over a line of 115200 baud, as a share of the steps a second that the line allows.

A step needs one round trip: the frame of its command, and the frame that holds its events. All else
counts against the harness: the return to the start after each use, acknowledgements, statuses,
the disk, and the time that the host and the board take.
"""

import os
import re
import statistics
import tempfile
import threading
import time
import tty
from itertools import accumulate
from pathlib import Path

from benchmarks import slow_line
from benchmarks.measuring import outcome
from holter.live.session import Observer
from holter.sources.agent.frames import decode_numbers, encode_frame
from holter.sources.agent.messages import RESTART, TICKS_PERIOD_MS
from holter_hil import Bench, VirtualBoard, run
from holter_hil.bench import load_bench
from holter_hil.pacemaker import MODEL_PATH, PacemakerOracle, pacemaker_board
from holter_hil.template import write_bench

FRAME = re.compile(r"[!~]([$-{]+)[0-o]{3}\|")
EVENTS, APPLY = 0, 3  # kinds of frame
FIRST_RESPONSE = 0x1000  # lower codes are transitions
DONE = 0x3002  # the last event of a command
BARE_TRIPS = 600


def frames_in(traffic, from_host):
    """Yield the time, the length and the numbers of each frame in one direction."""
    held = ""
    for time_s, by_host, text in traffic:
        if by_host == from_host:
            held += text
            for frame in FRAME.finditer(held):
                yield time_s, len(frame[0]), decode_numbers(frame[1].encode())
            held = held.rpartition("|")[2]


def steps_in(traffic):
    """Return when each step began, the bytes of its command, and the bytes of its events."""
    commands, latest = [], None
    for time_s, size, numbers in frames_in(traffic, from_host=True):
        if numbers[0] & 7 == APPLY and numbers[2] != latest:  # or it is a repetition
            latest = numbers[2]
            if numbers[3] != RESTART:
                commands.append((time_s, size))
    return [
        (*command, answer) for command, answer in zip(commands, answers_in(traffic), strict=True)
    ]


def answers_in(traffic):
    """Yield the bytes that each step's events take as one frame, however they were really sent."""
    events = {}  # by number, since they may be sent again
    for _, _, numbers in frames_in(traffic, from_host=False):
        if numbers[0] & 7 == EVENTS:
            triples = zip(numbers[2::3], numbers[3::3], accumulate(numbers[4::3]), strict=True)
            events.update(enumerate(triples, numbers[1]))
            tag_and_kind = numbers[0]
    frame, previous_ms = [], 0
    for number, (code, value, time_ms) in sorted(events.items()):
        frame = frame or [tag_and_kind, number]
        frame += (code, value, (time_ms - previous_ms) % TICKS_PERIOD_MS)
        previous_ms = time_ms
        if code == DONE:
            if min(frame[2::3]) < FIRST_RESPONSE:
                yield len(encode_frame(frame))
            frame, previous_ms = [], 0


def driven_steps(board, model, bench, uses, out):
    """Run as at a bench: towards a target, and with the figures kept up to date."""
    options = {"reliability": 0.999, "rest_s": 0, "observer": Observer(lambda _: None)}
    with board, slow_line.slow_line(board.port) as (port, traffic):
        result = run(model, port, out, uses=uses, seed=1, bench=bench, **options)
    steps = steps_in(traffic)
    assert (len(steps), result.uses.total, result.failures) == (result.steps, uses, 0)
    return steps


def closed_form_s(command_bytes, answer_bytes):
    return slow_line.ROUND_TRIP_S + (command_bytes + answer_bytes) * slow_line.BYTE_S


def simulation_s(sizes):
    """Return by how much a bare round trip through the simulated line exceeds the closed form.

    It is the median, so that the stalls of a busy computer do not make the line seem slower.
    """

    def read(end, size):
        while size:
            size -= len(os.read(end, size))

    def answer():
        for command_bytes, answer_bytes in sizes:
            read(device, command_bytes)
            os.write(device, b"x" * answer_bytes)

    device, far_end = os.openpty()
    tty.setraw(far_end)
    excess_s = []
    with slow_line.slow_line(os.ttyname(far_end)) as (port, _):
        host = os.open(port, os.O_RDWR | os.O_NOCTTY)
        threading.Thread(target=answer, daemon=True).start()
        for command_bytes, answer_bytes in sizes:
            began_s = time.monotonic()
            os.write(host, b"x" * command_bytes)
            read(host, answer_bytes)
            excess_s.append(time.monotonic() - began_s - closed_form_s(command_bytes, answer_bytes))
    for end in (host, device, far_end):
        os.close(end)
    assert min(excess_s) > 0  # or the line is faster than it should be
    return statistics.median(excess_s)


def rates(steps):
    """Return the steps a second of the harness, of bare round trips, and of the closed form."""
    sizes = [step[1:] for step in steps[:-1]]
    harness_s = (steps[-1][0] - steps[0][0]) / len(sizes)
    ideal_s = statistics.mean(closed_form_s(*pair) for pair in sizes)
    return 1 / harness_s, 1 / (ideal_s + simulation_s(sizes[-BARE_TRIPS:])), 1 / ideal_s


def pacemaker(folder, uses=150):
    bench = Bench(PacemakerOracle())
    return driven_steps(pacemaker_board(), MODEL_PATH, bench, uses, folder / "pacemaker.holter")


def kettle(folder, uses=1000):
    write_bench(folder)
    board, bench = VirtualBoard(folder / "main.py"), load_bench(folder / "bench.py", 2)
    return driven_steps(board, folder / "model.toml", bench, uses, folder / "kettle.holter")


def measure():
    for device in (pacemaker, kettle):
        with tempfile.TemporaryDirectory() as name:
            ours, bare, ideal = rates(device(Path(name)))
        yield (
            f"Steps at 115200 baud with 2 ms of latency, {device.__name__}",
            f"{ours:.0f} a second, against {bare:.0f} bare round trips: {ours / bare:.1%}."
            f" The closed form gives {ideal:.0f}: {ours / ideal:.1%}",
            outcome("80%", ours >= 0.8 * bare) if bare >= 0.9 * ideal else "Too busy to tell",
        )
