"""Terminal tables that set severities, builds or devices side by side."""

from rich.console import Group
from rich.table import Table
from rich.text import Text

from holter.assessment import Assessment
from holter.comparison import Comparison, Row
from holter.estimate.mtbf_hours import MtbfHours
from holter.report import wording
from holter.report.columns import columns, whole

_ROWS_SHOWN = 20


def severity_table(assessment: Assessment) -> Table:
    return columns(
        [
            {
                "Counting": wording.or_worse(least),
                "Failures": whole(figures.failures),
                "Failed uses": whole(figures.failed_uses),
                "Reliability at least": _chance(
                    figures.use_bound.lower if figures.use_bound else None
                ),
                "MTBF at least": _time(figures.mtbf_hours.lower, figures.mtbf_hours),
            }
            for least, figures in assessment.by_severity.items()
        ]
    )


def comparison_table(comparison: Comparison) -> Group:
    rows = list(comparison.rows)
    parts: list[Text | Table] = [Text(comparison.finding, "bold")]
    if len(rows) > _ROWS_SHOWN:
        rows.sort(key=lambda row: (not row.worse, -row.failures))
    if rows:
        parts.append(columns([_cells(row, comparison.by.title()) for row in rows[:_ROWS_SHOWN]]))
    if rest := rows[_ROWS_SHOWN:]:
        sound = sum(not row.failures for row in rest)
        parts.append(Text(f"and {len(rest):,} more, {sound:,} with no failure; --json lists all"))
    return Group(*parts)


def _cells(row: Row, heading: str) -> dict[str, str | None]:
    verdict, mtbf = row.assessment and row.assessment.verdict, row.mtbf_hours
    p_values = [p for p in (row.p_uses, row.p_rate) if p is not None]
    return {
        heading: wording.one_line(row.name or "unnamed", 40),
        "Uses": whole(row.uses),
        "Failures": whole(row.failures),
        "Crash-free": _chance(row.crash_free),
        "Time": _time(row.hours or None, mtbf),
        "MTBF": _time(mtbf.estimate, mtbf),
        "at least": _time(mtbf.lower, mtbf),
        "at most": _time(row.mtbf_upper_hours, mtbf),
        "Worse": f"{'yes' if row.worse else 'no'}, p={min(p_values):.2g}" if p_values else None,
        "Verdict": verdict.result if verdict else None,
    }


def _chance(value: float | None) -> str | None:
    return None if value is None else wording.chance(value)


def _time(hours: float | None, mtbf: MtbfHours) -> str | None:
    return None if hours is None else wording.operating_time(hours, mtbf)
