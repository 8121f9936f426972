"""A system's figures in words and rows, shared by the terminal and the page."""

from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from holter.assess import wording
from holter.core.text import counted
from holter.studies.redundancy.figures import Figures
from holter.studies.redundancy.study import SystemStudy
from holter.views.sections import Row, Section

DAMAGED = "Failures may be missing from a recording. Every figure, and its bound, may be too good."

_SHOWN_STATES = 10
_LEAST_CHANCE = 1e-9  # of being up; only the chance of being down keeps its digits below this
_CLOCKS = {
    "simulated": "The recorded hours are simulated, so figures that rest on them are too.",
    "mixed": "The recorded hours are a mixture of real and simulated time.",
}
_NAMES = {
    "mttf": "MTTF",
    "availability": "Steady availability",
    "at.reliability": "R(t)",
    "at.availability": "A(t)",
}


def sections(study: SystemStudy) -> list[Section]:
    found = [_long_run(study), _over_time("Over time", study.figures, bound=False)]
    if study.lower:
        title = f"Over time, at worst, with {wording.percent(study.confidence)} confidence"
        found.append(_over_time(title, study.lower, bound=True))
    found.append(_components(study) if study.components else _down_states(study))
    return [section for section in found if section.rows]


def headline(figures: Figures, bound: bool) -> dict[str, str | None]:
    """A bound is rounded to its safe side."""
    good, bad = _roundings(bound)
    down = figures.down_hours_a_year
    return {
        "MTTF": None if figures.mttf is None else f"{_number(figures.mttf, good, 6)} h",
        "Steady availability": _chance(figures.availability, figures.unavailability, bound),
        "Steady unavailability": _number(figures.unavailability, bad),
        "Down time a year": None if down is None else _down_time(down, bad),
    }


def _roundings(bound: bool) -> tuple[str, str]:
    return (ROUND_FLOOR, ROUND_CEILING) if bound else (ROUND_HALF_EVEN, ROUND_HALF_EVEN)


def _number(value: float | None, rounding: str = ROUND_HALF_EVEN, digits: int = 4) -> str | None:
    if value is None:
        return None
    value = float(Context(digits, rounding).create_decimal(f"{value:.12g}"))
    return f"{value:,.10g}" if 1e-4 <= value < 1e9 else f"{value:.{digits}g}"


def _down_time(hours: float, rounding: str) -> str:
    unit, scale = ("h", 1) if hours >= 1 else ("min", 60) if hours >= 1 / 60 else ("s", 3600)
    return f"{_number(hours * scale, rounding)} {unit}"


def _chance(up: float | None, down: float | None, bound: bool) -> str | None:
    good, bad = _roundings(bound)
    if up is None or down is None:
        return None
    if 0 < up < _LEAST_CHANCE:
        return "0" if bound else f"< {_LEAST_CHANCE:g}"
    if down > 0.01 or not down:
        return _number(up, good)
    if down < 1e-14:
        return f"1 - {_number(down, bad, 2)}"
    return f"{1 - Context(2, bad).create_decimal(Decimal(f'{down:.12g}')):f}"


def _long_run(study: SystemStudy) -> Section:
    estimates = headline(study.figures, bound=False)
    bounds = headline(study.lower, bound=True) if study.lower else {}
    worst = f"At worst ({wording.percent(study.confidence)})"
    rows: list[Row] = [
        {"Figure": label, "Estimate" if bounds else "Value": value, worst: bounds.get(label)}
        for label, value in estimates.items()
    ]
    reasons: dict[str, dict[str, None]] = {}
    for figures in filter(None, (study.figures, study.lower)):
        for key, reason in figures.undefined.items():
            reasons.setdefault(reason, {})[_NAMES[key]] = None
    notes = [f"{', '.join(names)}: {reason}." for reason, names in reasons.items()]
    notes.append("MTTF is the mean time to the first failure of the whole system.")
    if (study.lower or study.figures).availability == 0:
        notes.append("In the long run the system is down for good: look at the figures over time.")
    if (study.closed_classes or 0) > 1:
        notes.append(
            f"The chain ends in one of {study.closed_classes:,} closed classes. The steady figures"
            " weigh each by its chance; any one system meets only one."
        )
    if study.lower:
        notes.append(
            f"The bounds hold together with {wording.percent(study.confidence)} confidence, shared"
            f" among {counted(len(study.rates_upper), 'recorded rate')}. Stated rates are taken"
            " as exact."
        )
    if study.clock in _CLOCKS:
        notes.append(_CLOCKS[study.clock])
    return Section("In the long run", rows, notes)


def _over_time(title: str, figures: Figures, bound: bool) -> Section:
    bad = _roundings(bound)[1]
    rows: list[Row] = [
        {
            "Time": f"{_number(moment.time, digits=7)} h",
            "R(t)": _chance(moment.reliability, moment.unreliability, bound),
            "1 - R(t)": _number(moment.unreliability, bad),
            "A(t)": _chance(moment.availability, moment.unavailability, bound),
            "1 - A(t)": _number(moment.unavailability, bad),
        }
        for moment in figures.at
        if moment.reliability is not None or moment.availability is not None
    ]
    note = "R(t) is the chance of no system failure up to t; A(t), that of being up at t."
    return Section(title, rows, [note])


def _components(study: SystemStudy) -> Section:
    measure, gains = study.importance or ("", {})
    heading, sign = ("MTTF", "+") if measure == "mttf" else ("Down time", "-")
    rows: list[Row] = []
    notes = []
    for name in gains or study.components:
        part, shown = study.components[name], wording.one_line(name, 60)
        rows.append(
            {
                "Component": shown,
                "Failures an hour": _number(part.failure_rate),
                "At most": _number(study.rates_upper.get(name), ROUND_CEILING),
                "Repair": f"{_number(1 / part.repair_rate)} h" if part.repair_rate else "never",
                f"{heading} at half the rate": f"{sign}{gains[name]:.1%}" if gains else None,
            }
        )
        if seen := part.recording:
            notes.append(
                f"{shown}: {counted(seen.failures, 'failure')} in"
                f" {wording.duration(seen.hours, seen.clock)}, from {wording.one_line(seen.path)}"
                + (", which is flawed." if seen.damaged else ".")
            )
    if best := [name for name, gain in gains.items() if gain == max(gains.values())]:
        basis = "" if study.figures.curve else ", with recorded rates at their bounds"
        notes.insert(0, f"What matters most{basis}: {wording.one_line(', '.join(best))}.")
    notes.append("Rates are constant, and units fail independently: no common cause is counted.")
    return Section("Components", rows, notes)


def _down_states(study: SystemStudy) -> Section:
    rows: list[Row] = [
        {"State": wording.one_line(name, 60), "Long-run share": _number(share)}
        for name, share in list(study.down_shares.items())[:_SHOWN_STATES]
    ]
    note = (
        f"Down in {len(study.down_shares):,} of {counted(len(study.states), 'state')}."
        f" The start is {wording.one_line(study.states[0], 60)}, and rates are per hour."
    )
    return Section("Down states, the most likely first", rows, [note])
