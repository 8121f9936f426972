"""An anti-lock rule: release the brake of a wheel that is over 20% slower than the body."""

from holter_agent import Agent

LEAST_BODY_MM_S = 1500  # any slower, and the wheel may lock, so that the car can stop


def wheel_speed_mm_s(rotations_per_min: int, diameter_mm: int) -> int:
    return rotations_per_min * diameter_mm * 355 // (113 * 60)  # 355/113 is nearly pi


def must_release(wheel_mm_s: int, body_mm_s: int) -> bool:
    return body_mm_s >= LEAST_BODY_MM_S and 5 * wheel_mm_s < 4 * body_mm_s


def on_stimulus(name: str, data: "list[int]") -> None:
    rotations_per_min, diameter_mm, body_mm_s = data
    wheel_mm_s = wheel_speed_mm_s(rotations_per_min, diameter_mm)
    agent.response("release", int(must_release(wheel_mm_s, body_mm_s)))
    agent.transition(name, "Braking")


agent = Agent(
    build="brakes-1.0",
    states=("Braking",),
    stimuli=("sense",),
    responses=("release",),
    on_stimulus=on_stimulus,
)
with agent:
    while True:
        agent.poll(10)
