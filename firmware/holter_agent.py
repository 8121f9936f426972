"""Holter's agent: records what the firmware does, and hands it the bench's stimuli.

`transition`, `response`, `failure` and `restart` only fill a ring: they never block, allocate
nothing, and may be called from an interrupt. `poll` does the sending, from the main loop.

The smallest board's stack holds five calls, so the agent's functions call each other little.
"""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from holter_commands import Listener
from holter_identity import _boot_number, _device_name, _reset_cause

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from holter_types import Link

MINOR = const(0)
MARGINAL = const(1)
CRITICAL = const(2)
CATASTROPHIC = const(3)

_UNDECLARED = const(0xFFF)
_RESPONSE = const(0x1000)
_FAILURE = const(0x2000)
_EXCEPTION = const(0x200D)  # a failure: critical, fatal, and followed by its traceback
_AFTER_LOSS = const(0x10)  # in a failure: events before it were dropped, and are not yet marked
_BOOT = const(0x3000)
_RESTART = const(0x3001)
_DONE = const(0x3002)
_PLANNED_RESET = const(0x3004)
_LONGEST_WAIT_MS = const(100)
_WRITES_PER_POLL = const(16)


class Agent(Listener):
    def __init__(
        self,
        link: "Link | None" = None,
        *,
        build: str = "",
        device: str = "",
        states: "Sequence[str]" = (),
        stimuli: "Sequence[str]" = (),
        responses: "Sequence[str]" = (),
        on_stimulus: "Callable[[str, list[int]], object] | None" = None,
        on_restart: "Callable[[], object] | None" = None,
        capacity: int = 64,
        clock: "Callable[[], int] | None" = None,
        simulated: bool = False,
    ) -> None:
        super().__init__(capacity, clock or ticks_ms)
        self._link = link or __import__("holter_stdio").Stdio()
        self._on_stimulus = on_stimulus
        self._on_restart = on_restart
        traits = "s" * simulated + "a" * bool(on_stimulus) + "r" * bool(on_restart)
        self._boot = _boot_number()
        about = (device or _device_name(), build, _reset_cause(), traits)
        self._begin((about, states, stimuli, responses))

    def _begin(self, tables: "Sequence[Sequence[str]]") -> None:
        self._names = [str(name) for table in tables for name in table]
        self._sizes = list(map(len, tables))
        self._states = _numbered(tables[1])
        self._stimuli = _numbered(tables[2])
        self._responses = _numbered(tables[3])
        _numbered(tables[0])  # the device's name and the build have the same limit
        self._tag = self._boot % 112 * 2
        self._polled_ms = ticks_ms()
        self._put(_BOOT, 0)

    def transition(self, stimulus: str, state: str) -> None:
        """Record that `stimulus` has brought the device to `state`."""
        self._put(self._stimuli.get(stimulus, _UNDECLARED), self._states.get(state, _UNDECLARED))

    def response(self, name: str, value: int = 1) -> None:
        """Record an output, with an integer value."""
        self._put(_RESPONSE | self._responses.get(name, _UNDECLARED), value | 0)

    def failure(self, code: int, severity: int = CRITICAL, fatal: bool = False) -> None:
        """Record a failure. A fatal one ends the use."""
        kind = _FAILURE if self._room else _FAILURE | _AFTER_LOSS
        self._put(kind | min(severity, 3) << 1 & 6 | bool(fatal), code | 0, True)

    def restart(self) -> None:
        """Record that the device is back in its start state, ready for another use."""
        self._put(_RESTART, 0)

    def poll(self, wait_ms: int = 0) -> None:
        """Obey the host and send events. With nothing to do, wait up to `wait_ms` for input."""
        self._polled_ms = ticks_ms()
        self._receive()
        order = self._order
        if order:
            self._order = None
            command = self._command
            if order[0] and self._on_stimulus:
                name = self._names[sum(self._sizes[:2]) + order[0] - 1]
                self._on_stimulus(name, [number >> 1 ^ -(number & 1) for number in order[1:]])
            elif self._on_restart and not order[0]:
                self._on_restart()
                self._put(_RESTART, 0)
            self._put(_DONE, ticks_diff(ticks_ms(), self._polled_ms) << 6 | command)
        writes = 0
        while writes < _WRITES_PER_POLL and self._send():
            writes += 1
        if wait_ms and not writes:
            # A UART has no way to wait for input, so look again soon.
            wait = getattr(self._link, "wait", None)
            wait(min(wait_ms, _LONGEST_WAIT_MS)) if wait else sleep_ms(1)

    def flush(self, timeout_ms: int = 1000) -> bool:
        """Send until a host has acknowledged every event. Return whether one did in time."""
        began_ms = ticks_ms()
        while self.pending() or self._described < len(self._names):
            if ticks_diff(ticks_ms(), began_ms) > timeout_ms:
                return False
            self._receive()
            if not self._send():
                sleep_ms(1)
        return True

    def announce_reset(self, timeout_ms: int = 2000) -> None:
        """Call this just before a reset or a deep sleep, so that it is not counted as a failure."""
        self._put(_PLANNED_RESET, 0, True)
        self.flush(timeout_ms)

    def __enter__(self) -> "Agent":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception):
            # First of all, since memory may have run out.
            self._put(_EXCEPTION if self._room else _EXCEPTION | _AFTER_LOSS, 0, True)
        try:
            for timeout_ms in __import__("holter_exit")._report(self, error):
                self.flush(timeout_ms)
        except (ImportError, MemoryError):
            self.flush()


def _numbered(names: "Sequence[str]") -> dict[str, int]:
    numbers = {}
    number = 0
    for name in names:
        numbers[name] = number = number + 1
        if number >= _UNDECLARED or len(name) > 100:
            raise ValueError("a name too many or too long")
    return numbers
