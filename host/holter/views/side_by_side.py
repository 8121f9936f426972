"""Terminal tables that set severities, builds or devices side by side."""

from rich.console import Group
from rich.table import Table
from rich.text import Text

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.comparison import Comparison, Row
from holter.estimate.mtbf_hours import MtbfHours
from holter.views.columns import columns, whole

_ROWS_SHOWN = 20


def severity_table(assessment: Assessment) -> Table:
    """Under a verdict it has no bounds: fixed-size ones would differ from the verdict's."""
    rows = []
    for least, figures in assessment.by_severity.items():
        mtbf, bound = figures.mtbf_hours, figures.use_bound
        row = {
            "Counting": wording.or_worse(least),
            "Failures": whole(figures.failures),
            "Failed uses": whole(figures.failed_uses),
            "Predicted": _chance(figures.predicted.reliability),
        }
        if assessment.verdict:
            row["MTBF"] = _time(mtbf.estimate, mtbf)
        else:
            row["Reliability at least"] = _chance(bound.lower if bound else None)
            row["MTBF at least"] = _time(mtbf.lower, mtbf)
        rows.append(row)
    return columns(rows)


def comparison_table(comparison: Comparison) -> Group:
    rows = list(comparison.rows)
    parts: list[Text | Table] = [Text(comparison.finding, "bold")]
    bursts = any(row.incidents < row.failures for row in rows)
    if len(rows) > _ROWS_SHOWN:
        rows.sort(key=lambda row: (not row.worse, -row.failures))
    if rows:
        heading, shown = comparison.by.title(), rows[:_ROWS_SHOWN]
        # With no failure there is no column "MTBF" before the bound, to say what it bounds.
        lower = "at least" if any(row.mtbf_hours.estimate for row in shown) else "MTBF at least"
        parts.append(columns([_cells(row, heading, lower, bursts) for row in shown]))
    if rest := rows[_ROWS_SHOWN:]:
        sound = sum(not row.failures for row in rest)
        parts.append(Text(f"and {len(rest):,} more, {sound:,} with no failure; --json lists all"))
    if bursts:
        parts.append(Text(wording.INCIDENTS_COUNT, "dim"))
    return Group(*parts)


def _cells(row: Row, heading: str, lower: str, bursts: bool) -> dict[str, str | None]:
    verdict, mtbf = row.assessment and row.assessment.verdict, row.mtbf_hours
    p_values = [p for p in (row.p_uses, row.p_rate) if p is not None]
    return {
        heading: wording.one_line(row.name or "unnamed", 40),
        "Uses": whole(row.uses),
        "Failures": whole(row.failures),
        "Incidents": whole(row.incidents) if bursts else None,
        "Crash-free": _chance(row.crash_free),
        "Time": _time(row.hours or None, mtbf),
        "MTBF": _time(mtbf.estimate, mtbf),
        lower: _time(mtbf.lower, mtbf),
        "at most": _time(row.mtbf_upper_hours, mtbf, round_up=True),
        "Worse": f"{'yes' if row.worse else 'no'}, p={min(p_values):.2g}" if p_values else None,
        "Verdict": verdict.result if verdict else None,
    }


def _chance(value: float | None) -> str | None:
    return None if value is None else wording.chance(value)


def _time(hours: float | None, mtbf: MtbfHours, *, round_up: bool = False) -> str | None:
    return None if hours is None else wording.operating_time(hours, mtbf, round_up=round_up)
