"""Stands in for the magnet, the programmer and the heart, and plays the bench's stimuli.

A stimulus of the heart names a moment in the present cycle. If that has passed, it is played at
once, so a slow link changes when things happen but never the state in which a step ends.
"""

from time import ticks_add, ticks_diff

from clocks import RealClock, SteppedClock
from controller import STATES, Controller

from holter_agent import Agent

_MAGNET = ("magnet_on", "magnet_off", "stray_field")  # data: the field in gauss
_PROGRAMMER = (  # data: the byte
    "program_AAI",
    "program_AAT",
    "program_VVI",
    "program_VVT",
    "program_AVI",
    "interrogate",
    "bad_command",
    "stray_command",
)
_ATRIAL_BEATS = ("atrial_beat", "early_atrial_beat")  # data: ms into the cycle
_VENTRICULAR_BEATS = ("ventricular_beat", "early_ventricular_beat", "conducted_beat")
_TIMED = _ATRIAL_BEATS + _VENTRICULAR_BEATS + ("rest",)
_STIMULI = _MAGNET + _PROGRAMMER + _TIMED + ("pause", "switch_off")
_RESPONSES = (
    "accepted",
    "refused",
    "atrial_beat",
    "atrial_sense",
    "atrial_pace",
    "ventricular_beat",
    "ventricular_sense",
    "ventricular_pace",
)

_PAUSE_OVERRUN_MS = 20  # a pause outlasts the tolerance of its pace, so that a missing one shows


class Rig:
    """Joins the agent to a controller, and runs the main loop."""

    responses: "tuple[str, ...]" = _RESPONSES
    capacity = 256  # the host writes to its disk each time that a quarter has filled

    def __init__(self, build: str, clock: RealClock | SteppedClock, parts: dict[str, type]) -> None:
        self.clock = clock
        self.parts = parts
        self.agent = Agent(
            build=build,
            states=STATES,
            stimuli=_STIMULI,
            responses=self.responses,
            capacity=self.capacity,
            on_stimulus=self.accept,
            on_restart=self.restart,
            clock=clock.now,
            simulated=clock.simulated,
        )
        self.restart()

    def restart(self) -> None:
        self.controller = Controller(self.agent, **self.parts)
        self.stimulus = ""  # the one that waits for its moment
        self.value = 0
        self.moment = 0

    def run(self) -> None:
        with self.agent:
            while True:
                self.agent.poll(self.clock.wait_ms(self.next_work()))
                self.work(self.clock.now())

    def accept(self, stimulus: str, data: list[int]) -> None:
        now = self.clock.now()
        self.controller.run_timers(now)
        self.stimulus = stimulus
        self.value = data[0] if data else 0
        self.moment = now
        next_pace = self.controller.next_pace()
        if next_pace is not None:
            if stimulus == "pause":
                self.moment = ticks_add(next_pace, _PAUSE_OVERRUN_MS)
            elif stimulus in _TIMED:
                self.moment = ticks_add(self.controller.sensing_chamber().cycle_start, self.value)
        self.work(now)
        while self.stimulus and self.clock.skip_to(self.first_due()):
            self.work(self.clock.now())

    def next_work(self) -> int | None:
        """Return the tick of the next pace or of the waiting stimulus, whichever is first."""
        return self.first_due() if self.stimulus else self.controller.next_pace()

    def first_due(self) -> int:
        next_pace = self.controller.next_pace()
        if next_pace is None or ticks_diff(self.moment, next_pace) < 0:
            return self.moment
        return next_pace

    def work(self, now: int) -> None:
        self.controller.run_timers(now)
        stimulus = self.stimulus
        if stimulus and ticks_diff(now, self.moment) >= 0:
            self.stimulus = ""
            self.play(stimulus, now)
            self.agent.transition(stimulus, self.controller.state())

    def play(self, stimulus: str, now: int) -> None:
        controller = self.controller
        if stimulus in _VENTRICULAR_BEATS:
            self.agent.response("ventricular_beat", 1)
            controller.ventricle.hear_beat(now)
        elif stimulus in _ATRIAL_BEATS:
            self.agent.response("atrial_beat", 1)
            controller.atrium.hear_beat(now)
        elif stimulus in _MAGNET:
            controller.feel_magnet(self.value, now)
        elif stimulus in _PROGRAMMER:
            for shift in range(7, -1, -1):
                controller.coil_driver.pulse(self.value >> shift & 1)
        elif stimulus == "switch_off":
            controller.switch_off()
