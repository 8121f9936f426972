"""Figures as words, shared by the views. Rounding never makes a device look better."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal

from holter.core.severity import Severity
from holter.core.target import Target
from holter.core.text import counted, printable
from holter.estimate.coverage import Coverage
from holter.estimate.mtbf_hours import MtbfHours
from holter.evidence.link_health import LinkHealth
from holter.evidence.tally import FailureGroup

_MOST_PLACES = 15
_TIME_UNITS = (("h", 1), ("min", 60), ("s", 3600))
RESULT_STYLES = {"certified": "bold green", "rejected": "bold red", "undecided": "bold yellow"}
INCIDENTS_COUNT = "The MTBF counts incidents: failures close together in one use are one incident."
_CLOCK_LABELS = {"simulated": " simulated", "mixed": " (real and simulated)"}


def chance(value: float, *, round_up: bool = False) -> str:
    """Return a reliability with two digits of its shortfall from 1, and at least four places."""
    if value in (0, 1):
        return f"{value:.0f}"
    places = min(_MOST_PLACES, max(4, 1 - math.floor(math.log10(1 - value))))
    return _rounded(value, places, ROUND_CEILING if round_up else ROUND_FLOOR)


def chance_between(interval: tuple[float, float]) -> str:
    """Return an interval of reliability, rounded outwards."""
    return f"{chance(interval[0])} to {chance(interval[1], round_up=True)}"


def amount(value: float, *, round_up: bool = False) -> str:
    """Return three digits or more, rounded down unless asked otherwise."""
    places = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return _rounded(value, max(0, places), ROUND_CEILING if round_up else ROUND_FLOOR)


def _rounded(value: float, places: int, rounding: str) -> str:
    # 1 − 0.1 may come out a hair below 0.9, and must not then read 0.8999.
    exact = Decimal(f"{value:.{min(places + 6, 17)}f}")
    return f"{exact.quantize(Decimal(1).scaleb(-places), rounding, Context(prec=400)):,f}"


def operating_time(hours: float, mtbf: MtbfHours, *, round_up: bool = False) -> str:
    """Return a time in a unit that suits it, labelled if any of it is simulated."""
    return duration(hours, mtbf.clock, round_up=round_up)


def duration(hours: float, clock: str | None = None, *, round_up: bool = False) -> str:
    value, unit = _in_unit(hours)
    return f"{amount(value, round_up=round_up)} {unit}{_CLOCK_LABELS.get(clock or '', '')}"


def target_time(hours: float) -> str:
    """Return a time that a user gave, unrounded."""
    value, unit = _in_unit(hours)
    return f"{value:,.12g} {unit}"


def _in_unit(hours: float) -> tuple[float, str]:
    unit, scale = next((each for each in _TIME_UNITS if hours * each[1] >= 1), _TIME_UNITS[-1])
    return hours * scale, unit


def claim(target: Target) -> str:
    """Return such as `a reliability of at least 0.999, with 95% confidence`."""
    parts = []
    if target.reliability is not None:
        parts.append(f"a reliability of at least {Decimal(repr(target.reliability)):f}")
    if target.mtbf_hours is not None:
        parts.append(f"an MTBF of at least {target_time(target.mtbf_hours)}")
    scope = (
        "" if target.severity is Severity.MINOR else f" for {or_worse(target.severity)} failures"
    )
    return f"{' and '.join(parts)}{scope}, with {percent(target.confidence)} confidence"


def or_worse(severity: Severity) -> str:
    return str(severity) if severity is Severity.CATASTROPHIC else f"{severity} or worse"


def percent(fraction: float) -> str:
    return f"{fraction * 100:.10g}%"


def covered(coverage: Coverage) -> str:
    return (
        f"{coverage.states_visited:,} of {counted(coverage.state_count, 'state')},"
        f" {coverage.arcs_crossed:,} of {counted(coverage.arc_count, 'arc')}"
    )


def link_health(link: LinkHealth) -> str:
    places = {
        "at the device": link.lost_at_device,
        "on the wire": link.lost_on_wire,
        "in resets": link.lost_in_reset,
        "in a full journal": link.lost_in_journal,
    }
    where = ", ".join(f"{count:,} {place}" for place, count in places.items() if count)
    parts = [
        counted(link.events, "event"),
        f"{link.lost:,} lost" + (f" ({where})" if where else ""),
        counted(link.corrupt_frames, "corrupt frame"),
        counted(link.reboots, "reboot"),
    ]
    rare = {"gap": link.gaps, "disconnect": link.disconnects}
    parts += [counted(count, noun) for noun, count in rare.items() if count]
    loads = {"line": link.peak_line_load, "ring": link.peak_ring_load}
    parts += [f"{name} up to {load:.0%} full" for name, load in loads.items() if load >= 0.01]
    return ", ".join(parts)


def failure_title(group: FailureGroup, with_site: bool = True) -> str:
    return one_line(f"{group.kind}: {group.site}" if with_site else group.kind)


def gist(message: str) -> str:
    """Return one line of a failure's message: of a traceback, the last, which names the error."""
    lines = message.strip().splitlines() or [""]
    return one_line(lines[-1] if lines[0].startswith("Traceback") else lines[0])


def one_line(text: str, limit: int = 160) -> str:
    """Return text from a device or a user, safe for a terminal and of bounded length."""
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 3] + "..."
