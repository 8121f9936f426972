"""A door lock: the smallest firmware that has all that a model can hold. See `door_board`."""

import os
import time

import machine
import options

from holter_agent import CATASTROPHIC, MINOR, Agent

MOVES = {"knock": "Shut", "code": "Open", "key": "Open", "close": "Shut", "leave": "Gone"}
OWN_USE = ("knock", "code", "close", "code", "leave")
strikes = 0


def fault_at(moment):
    """Return the fault, on every FAULT_EVERY-th time in this boot that its moment comes."""
    global strikes
    if moment != options.FAULT_ON:
        return None
    strikes += 1
    return None if strikes % options.FAULT_EVERY else options.FAULT


def misbehave(fault):
    if fault in ("announced-hang", "announced-reset"):
        agent.announce_reset()
    if fault == "report":
        agent.failure(7, MINOR)
    elif fault in ("fatal", "fatal-reset"):
        agent.failure(9, CATASTROPHIC, fatal=True)
        agent.flush()
    elif fault == "exception":
        print("bolt stuck")
        raise ValueError("no bolt")
    elif fault == "slow":
        time.sleep_ms(400)
    elif fault == "stray":
        agent.transition("knock", "Open")
    while fault in ("hang", "announced-hang"):
        time.sleep_ms(10)
    if fault == "reset" and options.OWN_USES:
        agent.flush()  # or the reset may wipe the steps that say where it struck
    if fault in ("reset", "fatal-reset", "announced-reset"):
        machine.reset()


def on_stimulus(stimulus, data):
    fault = fault_at(stimulus)
    misbehave(fault)
    if fault in ("mute", "fatal"):
        return
    target = "Jammed" if stimulus == "key" and data == [0] else MOVES[stimulus]
    if stimulus == "code" and fault != "no-echo":
        agent.response("echo", 99 if fault == "wrong-echo" else (data or [0])[0])
    agent.transition(stimulus, {"wrong-state": "Shut", "lost": "Nowhere"}.get(fault, target))
    misbehave(fault_at("after " + stimulus))
    late.append("later " + stimulus)


def on_restart():
    misbehave(fault_at("restart"))


def read_relay():
    """A file in the flash folder stands in for an input pin."""
    if "relay" in os.listdir():
        with open("relay") as file:
            words = file.read().split()
        os.remove("relay")
        on_stimulus(words[0], [int(word) for word in words[1:]])


def own_stimuli():
    for _ in range(options.OWN_USES):
        yield from OWN_USE
        agent.restart()


late = []
agent = Agent(
    build=options.BUILD,
    states=("Shut", "Open", "Gone", "Jammed"),
    stimuli=tuple(MOVES),
    responses=("echo",),
    on_stimulus=on_stimulus if options.TAKES_STIMULI else None,
    on_restart=on_restart if options.CAN_RESTART else None,
    capacity=options.CAPACITY,
)
script = own_stimuli()
with agent:
    misbehave(fault_at("boot"))
    while True:
        agent.poll(5)
        while late:
            misbehave(fault_at(late.pop()))
        read_relay()
        if options.OWN_USES and "go" in os.listdir():
            stimulus = next(script, None)
            if stimulus:
                on_stimulus(stimulus, [])
                time.sleep_ms(2)
