"""The agent on the emulated Pico, as `deploy` leaves it, beside the first released agent."""

import tempfile
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import outcome
from pico.costs import costs, first_release
from pico.emulator import as_deployed, is_built

OTHER_NAMES = (0, 25, 50, 100)  # in the four programs that are measured
MOST_HEAP_BYTES = 8192


def in_each_program(agent_files):
    found = []
    for other_names in OTHER_NAMES:
        with tempfile.TemporaryDirectory() as folder:
            found.append(costs(Path(folder), agent_files, other_names))
    return found


def mean(programs, work, figure="instructions"):
    return fmean(getattr(each[work], figure) for each in programs)


def measure():
    if not is_built():
        return [("The emulated Pico", "Not measured: run .ci/build-pico", "None")]
    forms = as_deployed(), as_deployed(board_mpy=0), first_release()
    ours, source, first = map(in_each_program, forms)
    return [
        idle_poll(ours, source, first),
        transition(ours, source),
        start_time(ours, source, first),
        start_heap(ours, source, first),
    ]


def idle_poll(ours, source, first):
    now, plain, before = (mean(each, "idle_poll") for each in (ours, source, first))
    allocated, earlier = (mean(each, "idle_poll", "heap_bytes") for each in (ours + source, first))
    return (
        "Pico: an idle `poll`",
        f"{now:,.0f} instructions and {allocated:.0f} bytes, against {before:,.0f} and"
        f" {earlier:.0f} for the first release: {now / before:.2f}; from source, {plain:,.0f}",
        outcome("0.25, and 0 bytes", now <= before / 4 and not allocated),
    )


def transition(ours, source):
    now, plain = (mean(each, "transition") for each in (ours, source))
    to_usb, to_file = (mean(ours, work) for work in ("csv_to_usb", "csv_to_file"))
    ratio = min(to_usb, to_file) / now
    return (
        "Pico: recording a transition",
        f"{now:,.0f} instructions, against {to_usb:,.0f} for a CSV line to USB and {to_file:,.0f}"
        f" to a file: {ratio:.1f} times the cheaper; from source, {plain:,.0f}",
        outcome("3 times", ratio >= 3),
    )


def start_time(ours, source, first):
    now, plain, before = (mean(each, "start", "time_us") / 1000 for each in (ours, source, first))
    return (
        "Pico: starting",
        f"{now:.0f} ms, against {before:.0f} ms for the first release: {now / before:.2f};"
        f" from source, {plain:.0f} ms",
        outcome("0.5", now <= before / 2),
    )


def start_heap(ours, source, first):
    now, plain, before = (mean(each, "start", "heap_bytes") for each in (ours, source, first))
    sizes = [each["start"].heap_bytes for each in ours]
    return (
        "Pico: heap, once started",
        f"{now:,.0f} bytes ({min(sizes):,} to {max(sizes):,}), against {before:,.0f} for the first"
        f" release; from source, {plain:,.0f}",
        outcome("8 KB", now <= MOST_HEAP_BYTES),
    )
