"""Holter's agent: records what the firmware does, and hands it the bench's stimuli.

`transition`, `response`, `failure` and `restart` only fill a ring: they never block, allocate
nothing, and may be called from an interrupt. Only a response that is a float does allocate.
`poll` does the sending, from the main loop. Once it has found nothing to do, only three things can
give it work: input, a new event, and the end of a status period. An idle poll looks for just those.

Every attribute is set before `Agent()` returns. A later one would make the table of attributes
grow, and a hard interrupt that met the table just then would crash.

The micro:bit's stack holds five calls, and each function takes some of its heap, so the agent's
functions call each other little. A `const` whose name begins with an underscore takes no RAM but
cannot be imported, so each module names the codes that it uses. docs/protocol.md defines them.
"""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from holter_commands import CommandReader
from holter_identity import _boot_number, _device_name, _free_heap, _heap_trait, _reset_cause

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from holter_types import Link

MINOR = const(0)
MARGINAL = const(1)
CRITICAL = const(2)
CATASTROPHIC = const(3)

# The codes of events. That of a transition is the number of its stimulus.
_UNDECLARED = const(0xFFF)  # the number of any name that is not in its table
_RESPONSE = const(0x1000)
_FAILURE = const(0x2000)
_EXCEPTION = const(0x200D)  # a failure: critical, fatal, and followed by its traceback
_BOOT = const(0x3000)
_RESTART = const(0x3001)
_DONE = const(0x3002)
_PLANNED_RESET = const(0x3004)
_HEAP = const(0x3007)
_FLOAT_RESPONSE = const(0x7000)

# The flags in the code of a failure. The lowest bit says that it is fatal.
_SEVERITY_MASK = const(0x06)
_SEVERITY_SHIFT = const(1)
_AFTER_LOSS = const(0x10)  # events before it were dropped, and are not yet marked

# The order of the tables of names.
_ABOUT_TABLE = const(0)
_STATES_TABLE = const(1)
_STIMULI_TABLE = const(2)
_RESPONSES_TABLE = const(3)

_DURATION_SHIFT = const(6)  # in the value of _DONE, above the command's number
_TAGS = const(112)  # each is even, which leaves its lowest bit for the host's claim
_LONGEST_NAME = const(100)
_LONGEST_COMMAND = const(96)
_LONGEST_WAIT_MS = const(100)
_STATUS_PERIOD_MS = const(1000)
_BUSY = const(-1)  # no event has this number
_WRITES_PER_POLL = const(16)
_SENDING_MS = const(10)  # that a poll may spend, however short the rest of the main loop is

# The value of a float response holds six digits, and below them their exponent of ten.
_EXPONENTS = const(1024)
_EXPONENT_ZERO = const(512)
_DECIMALS = const(5)
_FLOAT_TYPE = getattr(__import__("builtins"), "float", ())  # some ports have no floats


def _float_as_integer(value: float) -> int:
    """Decimal digits make 3.3 the same number on a board with single precision as on the host."""
    if value - value != 0:  # an infinity keeps its sign, and a NaN has none
        return ((value > 0) - (value < 0)) * _EXPONENTS
    digits, exponent = ("%.5e" % value).split("e")
    return int(digits.replace(".", "")) * _EXPONENTS + _EXPONENT_ZERO + int(exponent) - _DECIMALS


class Agent(CommandReader):
    """The firmware's one object for recording. docs/agent.md describes its arguments."""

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
        self._link = link or _default_link()
        self._read = self._read_uart if _is_uart(self._link) else self._link.read
        self._idle_at = _BUSY  # or what `_next` was when a poll found nothing to do
        self._on_stimulus = on_stimulus
        self._on_restart = on_restart
        # The letters say: its clock is simulated, it applies stimuli, it can restart.
        traits = "s" * simulated + "a" * bool(on_stimulus) + "r" * bool(on_restart)
        self._boot = _boot_number()
        about = (device or _device_name(), build, _reset_cause(), traits + _heap_trait())
        self._set_names((about, states, stimuli, responses))

    def _set_names(self, tables: "Sequence[Sequence[str]]") -> None:
        self._names = [str(name) for table in tables for name in table]
        self._sizes = list(map(len, tables))
        self._states = _numbered(tables[_STATES_TABLE])
        self._stimuli = _numbered(tables[_STIMULI_TABLE])
        self._responses = _numbered(tables[_RESPONSES_TABLE])
        _numbered(tables[_ABOUT_TABLE])  # only to check the length of its names
        self._tag = self._boot % _TAGS * 2
        self._polled_ms = ticks_ms()
        self._put(_BOOT, 0)

    def transition(self, stimulus: str, state: str) -> None:
        """Record that `stimulus` has brought the device to `state`."""
        self._put(self._stimuli.get(stimulus, _UNDECLARED), self._states.get(state, _UNDECLARED))

    def response(self, name: str, value: float = 1) -> None:
        """Record an output. An integer is kept exactly, and a float to six significant digits."""
        code = self._responses.get(name, _UNDECLARED)
        if isinstance(value, _FLOAT_TYPE):
            self._put(_FLOAT_RESPONSE | code, _float_as_integer(value))
        else:
            # `| 0` raises for a value that is no number, here and not later when it is sent.
            self._put(_RESPONSE | code, value | 0)  # type: ignore[operator]

    def failure(self, code: int, severity: int = CRITICAL, fatal: bool = False) -> None:
        """Record a failure. A fatal one ends the use."""
        kind = _FAILURE if self._room else _FAILURE | _AFTER_LOSS
        self._put(
            kind | (min(severity, CATASTROPHIC) << _SEVERITY_SHIFT & _SEVERITY_MASK) | bool(fatal),
            code | 0,
            True,
        )

    def restart(self) -> None:
        """Record that the device is back in its start state, ready for another use."""
        self._put(_RESTART, 0)

    def poll(self, wait_ms: int = 0) -> None:
        """Carry out commands and send events. If idle, wait up to `wait_ms` for input."""
        previous_ms = self._polled_ms
        self._polled_ms = ticks_ms()
        text = self._read(_LONGEST_COMMAND)
        if (
            not text
            and self._next == self._idle_at
            and 0 <= ticks_diff(self._polled_ms, self._period_began_ms) < _STATUS_PERIOD_MS
        ):
            if wait_ms:
                self._wait_for_input(wait_ms)
            return
        self._serve(text, previous_ms, wait_ms)

    def _serve(self, text: bytes | None, previous_ms: int, wait_ms: int) -> None:
        """Kept apart from `poll`, since MicroPython takes so large a frame from the heap."""
        self._idle_at = _BUSY
        next_event = self._next  # first, since an interrupt may record at any time
        self._receive(text)
        accepted = self._accepted  # a stimulus's number, or 0 for a restart, and then its data
        if accepted:
            self._accepted = None
            command = self._command
            if accepted[0] and self._on_stimulus:
                name = self._names[sum(self._sizes[:_STIMULI_TABLE]) + accepted[0] - 1]
                # On the wire, the lowest bit of a signed value is its sign.
                self._on_stimulus(name, [(number >> 1) ^ -(number & 1) for number in accepted[1:]])
            elif self._on_restart and not accepted[0]:
                self._on_restart()
                self._put(_RESTART, 0)
            self._report_heap_if_asked(accepted)
            self._put(_DONE, ticks_diff(ticks_ms(), self._polled_ms) << _DURATION_SHIFT | command)
        writes = 0
        while self._send():
            writes += 1
            # `UART.write` blocks on most ports. A program that seldom polls has more to send, so
            # a poll may take as long as the program did.
            if writes == _WRITES_PER_POLL or ticks_diff(ticks_ms(), self._polled_ms) > max(
                _SENDING_MS, ticks_diff(self._polled_ms, previous_ms)
            ):
                break
        self._idle_at = _BUSY if writes or self._output else next_event
        if writes:
            self._polled_ms = ticks_ms()
        elif wait_ms:
            self._wait_for_input(wait_ms)

    def _read_uart(self, size: int) -> bytes | None:
        """With nothing to read, `UART.read` still allocates, and on rp2 waits up to 1 ms."""
        return self._link.read(size) if self._link.any() else None  # type: ignore[attr-defined]

    def _report_heap_if_asked(self, accepted: list[int]) -> None:
        if len(accepted) > 1 and not accepted[0]:  # a restart that carries a value
            self._put(_HEAP, _free_heap())

    def _wait_for_input(self, wait_ms: int) -> None:
        wait = getattr(self._link, "wait", None)
        if wait:
            wait(min(wait_ms, _LONGEST_WAIT_MS))
        else:
            sleep_ms(1)  # a UART has no way to wait for input, so look again soon

    def flush(self, timeout_ms: int = 1000) -> bool:
        """Send until a host has acknowledged every event. Return whether one did in time."""
        self._idle_at = _BUSY
        began_ms = ticks_ms()
        while self.pending() or self._names_sent < len(self._names):
            if ticks_diff(ticks_ms(), began_ms) > timeout_ms:
                return False
            self._receive(self._read(_LONGEST_COMMAND))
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
            self._record_exception()  # first of all, since memory may have run out
        try:
            for timeout_ms in __import__("holter_exit")._report(self, error):
                self.flush(timeout_ms)
        except (ImportError, MemoryError):
            self.flush()

    def _record_exception(self) -> None:
        self._put(_EXCEPTION if self._room else _EXCEPTION | _AFTER_LOSS, 0, True)


def _default_link() -> "Link":
    return __import__("holter_stdio")._open_stdio()  # type: ignore[no-any-return]


def _is_uart(link: "Link") -> bool:
    """A subclass does not count: its `any` may not agree with its `read`."""
    return type(link).__name__ == "UART" and hasattr(link, "any")


def _numbered(names: "Sequence[str]") -> dict[str, int]:
    numbers = {}
    number = 0
    for name in names:  # `enumerate` would overflow the micro:bit's stack
        numbers[name] = number = number + 1
        if number >= _UNDECLARED or len(name) > _LONGEST_NAME:
            raise ValueError("a name too many or too long")
    return numbers
