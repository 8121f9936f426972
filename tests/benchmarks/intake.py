"""`monitor` on a pty: how fast it takes events, and how soon it shows them."""

import contextlib
import multiprocessing
import os
import random
import tempfile
import time
import tty
from itertools import islice
from pathlib import Path

import numpy as np
import serial

import holter
from benchmarks.measuring import median_pair, outcome
from streams import Device, random_model, walk, with_responses

LINES, STEPS, FLOOD_STEPS, PROBES = 20_000, 1_000_000, 10_000_000, 150


@contextlib.contextmanager
def fed_port(feed):
    """Yield a port, and an event to set once it is open. `feed` is given a function that writes."""
    near, far = os.openpty()
    tty.setraw(far)
    opened = multiprocessing.Event()

    def write(data):
        while data:
            data = data[os.write(near, data) :]

    feeder = multiprocessing.get_context("fork").Process(
        target=lambda: opened.wait() and feed(write), daemon=True
    )
    feeder.start()
    try:
        yield os.ttyname(far), opened
    finally:
        feeder.kill()
        os.close(near)
        os.close(far)


def monitor(model, feed, steps, out=None):
    """Listen until there are so many steps. Return the time and the steps of each update."""
    updates, observer = [], holter.Observer()
    with fed_port(feed) as (port, opened), tempfile.TemporaryDirectory() as folder:

        def update(assessment):
            opened.set()
            updates.append((time.monotonic(), assessment.steps))
            if assessment.steps >= steps:
                observer.stop.set()

        observer.update = update
        out = out or Path(folder, "a.holter")
        result = holter.monitor(model, port, out, listen_only=True, observer=observer)
    assert (result.steps, result.link.lost) == (steps, 0)
    assert bool(result.failures) == bool(model.details)
    return updates


def lines_per_s(model):
    arcs = islice(walk(model), LINES)
    text = "".join(f"{100 * n},{arc.stimulus},{arc.target}\n" for n, arc in enumerate(arcs))
    with (
        fed_port(lambda write: write(text.encode())) as (port, opened),
        serial.Serial(port) as line,
    ):
        opened.set()
        began_s = time.monotonic()
        for _ in range(LINES):
            line.readline().split(b",")
        return LINES / (time.monotonic() - began_s)


def events_per_s(model):
    device = Device(model)
    stream = [device.hello(), *device.reads(islice(walk(model), STEPS))]
    updates = monitor(model, lambda write: [*map(write, stream)], STEPS)
    return device.events / (updates[-1][0] - updates[0][0])


def latencies_ms():
    """Return the 99th percentile of single events, before and after a flood of ten million."""
    model, sent_s = random_model(1000), multiprocessing.Array("d", 2 * PROBES, lock=False)
    warm_up = 50_000

    def feed(write):
        device, arcs, generator = Device(model), walk(model), random.Random(1)
        write(device.hello())
        for phase, flood in enumerate((warm_up, FLOOD_STEPS)):
            for data in device.reads(islice(arcs, flood)):
                write(data)
            time.sleep(1)
            for probe in range(PROBES):
                time.sleep(generator.uniform(0, 0.1))
                sent_s[phase * PROBES + probe] = time.monotonic()
                write(device.batch([device.record(next(arcs))]) + device.status())

    updates = monitor(model, feed, warm_up + FLOOD_STEPS + 2 * PROBES)
    shown_s, steps = map(np.array, zip(*updates, strict=True))
    numbers = warm_up + np.arange(1, 2 * PROBES + 1) + np.repeat([0, FLOOD_STEPS], PROBES)
    waits_ms = 1000 * (shown_s[np.searchsorted(steps, numbers)] - sent_s[:])
    return np.percentile(waits_ms.reshape(2, PROBES), 99, axis=1)


def intake_row(work, model):
    ours, theirs = median_pair(lambda: events_per_s(model), lambda: lines_per_s(model))
    return (
        work,
        f"{ours:,.0f} events a second, against {theirs:,.0f} for `readline()`:"
        f" {ours / theirs:.0f} times",
        outcome("30 times", ours >= 30 * theirs),
    )


def measure():
    model = random_model(20)
    early_ms, late_ms = latencies_ms()
    return [
        intake_row("Live intake, with a response in every step", with_responses(model)),
        intake_row("Live intake, transitions alone", model),
        (
            "From an event to new figures, 1,000 states",
            f"{early_ms:.0f} ms at the 99th percentile; {late_ms:.0f} ms after ten million events",
            outcome("100 ms", max(early_ms, late_ms) <= 100),
        ),
    ]
