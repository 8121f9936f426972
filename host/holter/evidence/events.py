"""What a device is known to have done: in order, each thing once, with names in place of numbers.

`time_ms` is the device's clock, unwrapped. Within one boot, its differences are durations.
"""

from typing import Literal, NamedTuple

from holter.core.severity import Severity

UNDECLARED = "(undeclared)"
POWER_ON = "PWRON_RESET"  # the cause of a boot that followed a loss of power
UNKNOWN_CAUSE = "UNKNOWN"  # that of one which the board cannot tell from a loss of power
FLOAT_DIGITS = 6  # the significant digits of a response that is a float


class Description(NamedTuple):
    """What a device says of itself: its name, its build and why it last reset."""

    device: str = ""
    build: str = ""
    reset_cause: str = ""
    simulated: bool = False
    takes_stimuli: bool = False
    can_restart: bool = False
    states: tuple[str, ...] = ()
    stimuli: tuple[str, ...] = ()
    responses: tuple[str, ...] = ()
    journals: bool = False  # its events come by way of its journal
    reports_heap: bool = False  # when the bench asks
    journal_on_fat: bool = False
    journal_stops_interrupts: bool = False  # while it writes
    has_repl: bool = True  # so Ctrl-C stops its program


class Attached(NamedTuple):
    """What follows comes from another boot than what went before, if anything did."""

    description: Description | None  # None if the boot ended before it had described itself
    first: bool
    unattended: bool = False  # known from a journal, so the power may have been switched off


class Started(NamedTuple):
    """The device is in its start state: it has booted, or says that it is back there."""

    time_ms: int


class Transition(NamedTuple):
    """The device took a stimulus and is now in this state."""

    time_ms: int
    stimulus: str
    state: str


class Responded(NamedTuple):
    """The firmware reported a named value, such as an output or a measurement."""

    time_ms: int
    name: str
    value: float  # an int if the firmware gave one


class Failed(NamedTuple):
    """The firmware reported a failure of its own."""

    time_ms: int
    code: int
    severity: Severity
    fatal: bool
    exception: bool


class StatePrinted(NamedTuple):
    """A line of text says that the device is in this state. It may say no more than that."""

    time_ms: int
    source: str | None
    stimulus: str | None
    state: str


class FailurePrinted(NamedTuple):
    """A line of text is a failure, by the user's rule with this pattern."""

    time_ms: int
    pattern: str
    line: str
    severity: Severity


class Explained(NamedTuple):
    """A piece of the latest exception's traceback."""

    time_ms: int
    text: bytes


class Handled(NamedTuple):
    """The handler of a bench's command has returned."""

    time_ms: int
    command: int
    took_ms: int  # of real time, also on a simulated clock


class ResetAnnounced(NamedTuple):
    """The firmware is about to reset on purpose."""

    time_ms: int


class Interrupted(NamedTuple):
    """Ctrl-C has stopped the program."""

    time_ms: int
    since_poll_ms: int


class Idled(NamedTuple):
    """Nothing more has happened up to this time."""

    time_ms: int


class Marked(NamedTuple):
    """A mark of what a component does. All but `holter risk` take only its time."""

    time_ms: int
    kind: Literal["transition", "message", "scenario"]
    names: tuple[str, ...]  # component, source, trigger, target; or sender, receiver; or scenario


class HeapMeasured(NamedTuple):
    """The device has collected its garbage, as the bench asked."""

    time_ms: int
    free_bytes: int


class Gap(NamedTuple):
    """Events are missing here."""

    lost: int  # 0 if they are counted in a later gap


class Unkept(NamedTuple):
    """Failures that a full journal could only count."""

    kind: str
    severity: Severity
    failures: int


class Console(NamedTuple):
    """Text that the device printed."""

    text: bytes


class CrashEnded(NamedTuple):
    """The crash in a log's latest text is over."""

    time_ms: int
    fatal: bool  # the device reset or stopped, and did not run on


TimedEvent = (
    Started
    | Transition
    | Responded
    | Failed
    | StatePrinted
    | FailurePrinted
    | Explained
    | Handled
    | ResetAnnounced
    | Interrupted
    | Idled
    | Marked
    | HeapMeasured
    | CrashEnded
)
Event = TimedEvent | Attached | Description | Gap | Unkept | Console
