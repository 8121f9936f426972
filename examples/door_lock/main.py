"""A door lock with a keypad: three tries, a lockout, and a bolt that locks again by itself."""

from time import ticks_add, ticks_diff, ticks_ms

from holter_agent import Agent

PIN = 2468
TRIES = 3
RELOCK_MS = 400  # a real lock would take seconds; these keep a run short
LOCKOUT_MS = 600


class Lock:
    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        self.state = "Locked"
        self.wrong_tries = 0
        self.due_ms: int | None = None

    def enter_pin(self, stimulus: str, pin: int) -> None:
        if self.state != "Locked":
            return  # the keypad is ignored
        if pin == PIN:
            self.wrong_tries = 0
            self.go(stimulus, "Unlocked", RELOCK_MS)
        elif self.wrong_tries + 1 < TRIES:
            self.wrong_tries += 1
            self.go(stimulus, "Locked")
        else:
            self.wrong_tries = 0
            self.go(stimulus, "Lockout", LOCKOUT_MS)

    def run_timer(self) -> None:
        if self.due_ms is not None and ticks_diff(ticks_ms(), self.due_ms) >= 0:
            self.go("relock" if self.state == "Unlocked" else "lockout_over", "Locked")

    def go(self, stimulus: str, state: str, timer_ms: int | None = None) -> None:
        self.state = state
        self.due_ms = None if timer_ms is None else ticks_add(ticks_ms(), timer_ms)
        agent.response("bolt", int(state not in ("Unlocked", "Open")))
        agent.transition(stimulus, state)


def on_stimulus(name: str, data: "list[int]") -> None:
    if name in ("right_pin", "wrong_pin"):
        lock.enter_pin(name, data[0])
    elif name == "open_door" and lock.state == "Unlocked":
        lock.go(name, "Open")
    elif name == "close_door" and lock.state == "Open":
        lock.go(name, "Locked")


lock = Lock()
agent = Agent(
    build="lock-1.0",
    states=("Locked", "Unlocked", "Open", "Lockout"),
    stimuli=("right_pin", "wrong_pin", "open_door", "close_door", "relock", "lockout_over"),
    responses=("bolt",),
    on_stimulus=on_stimulus,
    on_restart=lock.restart,
)
with agent:
    while True:
        agent.poll(5)
        lock.run_timer()
