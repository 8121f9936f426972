"""The greatest common divisor by repeated subtraction. It has a fault: gcd(a, 0) never ends."""

from holter_agent import Agent


def gcd(a: int, b: int) -> int:
    if a == 0:
        return b
    while a != b:
        if a > b:
            a -= b
        else:
            b -= a
    return a


def on_stimulus(name: str, data: "list[int]") -> None:
    agent.response("divisor", gcd(data[0], data[1]))
    agent.transition(name, "Ready")


agent = Agent(
    build="gcd-1.0",
    states=("Ready",),
    stimuli=("gcd",),
    responses=("divisor",),
    on_stimulus=on_stimulus,
)
with agent:
    while True:
        agent.poll(10)
