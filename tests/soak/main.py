"""Soak firmware. It numbers its responses across boots, and keeps its own count on flash.

Each stimulus gives BURST responses and a transition. It resets on reaching each of RESETS.
"""

import machine
import options

from holter_agent import Agent

RESETS = {int(word) for word in options.RESETS.split()}
TARGETS = {"start": "Busy", "work": "Busy", "stop": "Done"}


def write_log(what):
    with open("log", "a") as file:
        file.write(f"{what} {serial} {agent.pending()} {applied}\n")


def read_log():
    try:
        with open("log", "rb") as file:
            file.seek(max(0, file.seek(0, 2) - 100))
            words = file.read().split()
    except OSError:
        return 0, 0
    return int(words[-3]), int(words[-1])


def on_stimulus(stimulus, data):
    global serial, applied
    applied += 1
    for index in range(options.BURST):
        serial += 1
        agent.response("serial", serial)
        if serial in RESETS:
            write_log("reset")
            machine.reset()
        if index == options.BURST // 2:
            agent.flush(0)  # so that a reset finds some events sent and some not
    agent.transition(stimulus, TARGETS[stimulus])
    write_log("step")


serial, applied = read_log()
agent = Agent(
    build="soak",
    states=("Busy", "Done"),
    stimuli=tuple(TARGETS),
    responses=("serial",),
    on_stimulus=on_stimulus,
    on_restart=lambda: None,
    capacity=512,
)
with agent:
    try:
        while True:
            agent.poll(50)
    except KeyboardInterrupt:  # noise made a Ctrl-C
        write_log("stopped")
        raise
