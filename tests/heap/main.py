"""A lamp whose habit with memory is an option. A use is `on`, perhaps `dim`, and `off`."""

import options

from holter_agent import Agent

kept = None
log = []
cache = {}
pieces = [None] * 16
uses = 0
seed = 1


def draw(count):
    global seed
    seed = seed * 171 % 30269
    return seed % count


def use_memory(habit):
    global kept
    if habit == "leak":
        kept = (kept, bytearray(options.BYTES))
    elif habit == "list":
        log.append(uses)
    elif habit == "warm-up" and uses in (1, 2, 3, 5, 8, 13):
        log.append(bytearray(2000))
    elif habit == "cache":
        cache.setdefault(draw(20), bytearray(100))
    elif habit == "saw-tooth":
        log.append(bytearray(100))
        if len(log) == 37:
            log.clear()
    elif habit == "pieces":
        pieces[draw(16)] = bytearray(draw(500))


def on_stimulus(stimulus, data):
    global uses
    if stimulus == "on":
        uses += 1
        for habit in options.HABITS.split():
            use_memory(habit)
    elif stimulus == "dim" and "rare" in options.HABITS:
        use_memory("leak")
    agent.transition(stimulus, "Off" if stimulus == "off" else "On")


agent = Agent(
    build="lamp-1",
    states=("Off", "On"),
    stimuli=("on", "dim", "off"),
    on_stimulus=on_stimulus,
    on_restart=(lambda: None) if options.CAN_RESTART else None,
)
with agent:
    while True:
        agent.poll(5)
