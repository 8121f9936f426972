"""Runs on the Pico: marks the start and the end of each piece of work that is to be counted."""

import gc
import sys
from time import sleep_ms, ticks_ms

from machine import mem32

STEPS = (("switch_on", "Heating"), ("boil", "Hot"), ("lift", "Lifted"), ("replace", "Idle"))


def mark(value):
    mem32[0x40070000] = value


def report(work, heap_bytes):
    print("\ncounted", work, heap_bytes)


def count(work, function, between=lambda: None):
    """Count 40 calls, each by itself, with other work between them as in a main loop."""
    for stimulus, state in STEPS * 10:
        between()
        mark(1)
        function(stimulus, state)
        mark(2)
    mark(3)
    before = gc.mem_alloc()
    function(stimulus, state)
    report(work, gc.mem_alloc() - before)


sleep_ms(100)  # USB comes up meanwhile
count("nothing", lambda stimulus, state: None)

gc.collect()
before = gc.mem_alloc()
mark(1)
from holter_agent import Agent  # noqa: E402

agent = Agent(
    build="kettle-1.0",
    states=("Idle", "Heating", "Hot", "Lifted"),
    stimuli=("switch_on", "boil", "lift", "replace"),
    responses=("level",),
)
mark(2)
gc.collect()
mark(3)
report("start", gc.mem_alloc() - before)

for _ in range(9):
    agent.poll()
count("idle_poll", lambda stimulus, state: agent.poll())
count("transition", lambda stimulus, state: agent.transition(stimulus, state), agent.poll)

file = open("steps.csv", "w")  # noqa: SIM115
LINE = "%d,%s,%s\n"
count("csv_to_file", lambda stimulus, state: file.write(LINE % (ticks_ms(), stimulus, state)))
file = sys.stdout
count("csv_to_usb", lambda stimulus, state: file.write(LINE % (ticks_ms(), stimulus, state)))

print("finished")
