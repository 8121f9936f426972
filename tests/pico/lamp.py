"""A lamp that goes wrong once in its life, at its fifth press, in the way that fault.py says."""

import os

import fault

from holter_agent import Agent

presses = 0


def on_stimulus(name: str, data: list) -> None:
    global presses
    agent.response("level", data[0] if data else 0)
    agent.transition(name, "On" if name == "press" else "Off")
    presses += name == "press"
    if presses == 5 and "went_wrong" not in os.listdir():
        open("went_wrong", "w").close()
        fault.act(agent)


agent = Agent(
    build="lamp-1",
    states=("Off", "On"),
    stimuli=("press", "release"),
    responses=("level",),
    on_stimulus=on_stimulus,
    on_restart=lambda: None,
)
with agent:
    print("ready")
    while True:
        agent.poll(50)
