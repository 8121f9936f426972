"""Runs on MicroPython: the cost of one transition, by the agent and by a line of text."""

import gc
import json
import sys
from time import ticks_diff, ticks_ms, ticks_us

sys.path.append(sys.argv[1])

from holter_agent import Agent

EVENTS = 1024


class Link:
    written = 0

    def read(self, size):
        return None

    def write(self, data):
        self.written += len(data)
        return len(data)


link, null = Link(), open("/dev/null", "w")  # noqa: SIM115
agent = Agent(link, states=("Idle", "Heating"), stimuli=("switch_on",), capacity=4096)


def record():
    for _ in range(EVENTS):
        agent.transition("switch_on", "Heating")


def send():
    written = None
    while link.written != written:
        written = link.written
        agent.poll()


def record_and_send():
    record()
    send()


def csv_line():
    for _ in range(EVENTS):
        null.write("%d,%s,%s\n" % (ticks_ms(), "switch_on", "Heating"))  # noqa: UP031


def json_text():
    return json.dumps({"t": ticks_ms() & 0xFFFFFF, "stimulus": "switch_on", "state": "Heating"})


def json_line():
    for _ in range(EVENTS):
        null.write(json_text() + "\n")


def time_us(work):
    send()
    began_us = ticks_us()
    work()
    return ticks_diff(ticks_us(), began_us) / EVENTS


# By turns, so that a slow spell of the machine falls on all alike.
works = (record, record_and_send, csv_line, json_line)
rounds = [[time_us(work) for work in works] for _ in range(200)]
figures = {work.__name__: min(times[n] for times in rounds) for n, work in enumerate(works)}
gc.collect()
before = gc.mem_alloc()
record()
figures["allocated"] = gc.mem_alloc() - before
before = link.written
send()
figures["bytes"], figures["json_bytes"] = (link.written - before) / EVENTS, len(json_text()) + 1
print(json.dumps(figures))
