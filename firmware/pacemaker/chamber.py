"""What both chambers do: sense, pace, and keep a refractory period.

Times are ticks in ms, which wrap. A timer is the tick at which it ends, or None when it is off.
"""

from time import ticks_add, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from holter_agent import Agent


ESCAPE_INTERVAL_MS = 1000  # the lower rate, 60 a minute
UPPER_RATE_INTERVAL_MS = 500  # 120 a minute
AV_DELAY_MS = 150
PULSE_MV = 3500


def has_ended(timer: int | None, now: int) -> bool:
    return timer is not None and ticks_diff(now, timer) >= 0


class Chamber:
    """A chamber's timers, and what it does at a beat or when a timer ends."""

    letter = ""  # in the name of a mode
    pace_response = ""
    sense_response = ""
    refractory_ms = 0

    def __init__(self, agent: "Agent") -> None:
        self.agent = agent
        self.paces = self.senses = self.triggers = False
        self.cycle_start = 0
        self.stop()

    def configure(self, mode: str) -> None:
        """A mode's letters are the chamber paced, the chamber sensed, and Inhibit or Trigger."""
        self.paces = mode[0] == self.letter
        self.senses = mode[1] == self.letter
        self.triggers = self.paces and mode[2] == "T"

    def stop(self) -> None:
        self.escape_timer: int | None = None
        self.refractory_timer: int | None = None
        self.upper_rate_timer: int | None = None

    def start_cycle(self, now: int) -> None:
        self.cycle_start = now
        if self.paces:
            self.escape_timer = ticks_add(now, ESCAPE_INTERVAL_MS)

    def run_timers(self, now: int) -> None:
        if has_ended(self.refractory_timer, now):
            self.refractory_timer = None
        if has_ended(self.upper_rate_timer, now):
            self.upper_rate_timer = None
        if has_ended(self.escape_timer, now):
            self.pace(now)

    def hear_beat(self, now: int) -> None:
        """The lead picked up a beat of the heart's own."""
        if self.senses and self.refractory_timer is None:
            self.sense(now)

    def sense(self, now: int) -> None:
        self.agent.response(self.sense_response, 1)
        if self.triggers and self.upper_rate_timer is None:
            self.pace(now)
        else:
            self.depolarise(now)

    def pace(self, now: int) -> None:
        self.send_pulse()
        self.upper_rate_timer = ticks_add(now, UPPER_RATE_INTERVAL_MS)
        self.depolarise(now)

    def send_pulse(self) -> None:
        self.agent.response(self.pace_response, PULSE_MV)

    def depolarise(self, now: int) -> None:
        self.refractory_timer = ticks_add(now, self.refractory_ms)
        self.start_cycle(now)
