"""The one line of totals with which every view of an assessment begins."""

from holter.assess.assessment import Assessment
from holter.assess.wording import operating_time
from holter.core.text import counted


def totals(assessment: Assessment) -> str:
    parts = [counted(assessment.steps, "step"), counted(assessment.failures, "failure")]
    if 0 < assessment.incidents < assessment.failures:
        parts[-1] += f" in {counted(assessment.incidents, 'incident')}"
    if lesser := sum(assessment.failure_groups.values()) - assessment.failures:
        parts[-1] += f" (and {lesser:,} below {assessment.target.severity})"
    if assessment.basis.hours_only:
        del parts[0]
    elif uses := assessment.uses:
        failed = f" ({uses.failed:,} failed)" if uses.failed else ""
        incomplete = f" and {uses.incomplete:,} incomplete" if uses.incomplete else ""
        parts.insert(0, counted(uses.total, "use") + failed + incomplete)
    if (mtbf := assessment.mtbf_hours).clock:
        parts.append(operating_time(mtbf.real_hours + mtbf.simulated_hours, mtbf))
    return ", ".join(parts)
