"""Runs on MicroPython: plays the steps in a file to the pacemaker, and prints what it records.

A line is `restart`, or `LATENCY_MS STIMULUS DATA...`. The clock starts just before it wraps.
"""

import sys
from time import ticks_add, ticks_diff

import rig
from clocks import SteppedClock


class PrintingAgent:
    def __init__(self, clock, **_):
        self.clock = clock

    def response(self, name, value):
        print("response", self.clock(), name, value)

    def transition(self, stimulus, state):
        print("transition", self.clock(), stimulus, state)


def wait(bench, latency_ms):
    """Let the pacemaker run by itself, as it does while a stimulus is on its way."""
    end = ticks_add(bench.clock.now(), latency_ms)
    while bench.next_work() is not None and ticks_diff(bench.next_work(), end) <= 0:
        bench.clock.skip_to(bench.next_work())
        bench.work(bench.clock.now())
    bench.clock.skip_to(end)


def play(path):
    rig.Agent = PrintingAgent
    clock = SteppedClock()
    clock.tick = ticks_add(0, -5000)
    bench = rig.Rig("test", clock, {})
    with open(path) as lines:
        for line in lines:
            words = line.split()
            if words == ["restart"]:
                bench.restart()
            else:
                wait(bench, int(words[0]))
                bench.accept(words[1], [int(word) for word in words[2:]])


play(sys.argv[-1])
