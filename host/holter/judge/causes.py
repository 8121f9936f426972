"""Signs of a failure, and how many failures the signs on one step come to.

Each failure that the device reports is counted. All that the bench finds on the same step is taken
as one failure, or as a sign of the reported one. Each crash on the console is counted too, unless
it can be the sign of a reported failure.
"""

from typing import NamedTuple

from holter.core.severity import DEFAULT_SEVERITY, Severity


class Cause(NamedTuple):
    """One sign that the device has misbehaved."""

    kind: str
    message: str
    severity: Severity = DEFAULT_SEVERITY
    fatal: bool = False
    reported: bool = False  # by the device itself
    crash: bool = False  # an exception, a crash on the console, a hang, time-out, halt or reset
    printed: bool = False  # known from the console
    timed: bool = True  # False if no operating time is known for its step
    use_ms: float | None = None  # how far into its use it came, if it is entered only later
    incident: int | None = None  # within its use, if an export has already said


def stops_program(cause: Cause) -> bool:
    return cause.crash and cause.fatal


def distinct(causes: list[Cause]) -> list[Cause]:
    """Return one cause for each failure among the causes of one step."""
    reported = [cause for cause in causes if cause.reported]
    printed = [cause for cause in causes if cause.printed]
    found = [cause for cause in causes if not (cause.reported or cause.printed)]
    signs = max(1, len(reported))
    others = sorted([*printed[-signs:], *found], key=stops_program, reverse=True)
    return [*printed[:-signs], *reported[:-1], merged([*reported[-1:], *others])]


def merged(causes: list[Cause]) -> Cause:
    """Return one cause for all: named after the first of the worst, and fatal if any is."""
    worst = max(causes, key=lambda cause: cause.severity)
    message = "; ".join(dict.fromkeys(cause.message for cause in causes if cause.message))
    return worst._replace(message=message, fatal=any(cause.fatal for cause in causes))
