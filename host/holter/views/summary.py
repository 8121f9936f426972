"""The summary at the end of a run or an analysis, for a reader who knows no statistics."""

from collections.abc import Iterable
from itertools import islice

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from holter.assess import wording
from holter.assess.assessment import Assessment
from holter.assess.basis_wording import basis_rows
from holter.assess.rule_matches import SHAPES_SHOWN, error_line_warnings
from holter.assess.verdict import Verdict
from holter.assess.wording import one_line
from holter.core.text import counted, printable
from holter.evidence.rule_counts import RuleCounts
from holter.evidence.tally import FailureGroup
from holter.sources.text.platforms import lines_before_failure
from holter.tables.selection import columns_lines
from holter.views import hints
from holter.views.code_coverage import coverage_summary
from holter.views.columns import columns
from holter.views.drift import findings
from holter.views.replay_command import first_replay_command
from holter.views.side_by_side import comparison_table, severity_table
from holter.views.summary_rows import Row, leading_rows, other_rows
from holter.views.totals import totals

_WIDTH = 100
_GROUPS_SHOWN = 8
_USES_SHOWN = 5
_HINTS_SHOWN = 4
_LINES_SHOWN = 2
_WARNINGS_SHOWN = 10


def print_summary(assessment: Assessment, console: Console) -> None:
    """Print the verdict, one bound and the failures, then the other figures and the warnings."""
    options = console.options.update_width(min(console.width, _WIDTH))
    for number, part in enumerate(_parts(assessment)):
        if number:
            console.print()
        if isinstance(part, Text) and part.no_wrap:  # a broken command could not be pasted
            console.print(part, soft_wrap=True)
            continue
        for segments in console.render_lines(part, options, pad=False):
            line = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            line.rstrip()  # a table pads its cells, which is clutter in a log
            console.print(line, soft_wrap=True)


def _parts(assessment: Assessment) -> list[RenderableType]:
    parts: list[RenderableType] = []
    if assessment.verdict:
        parts.append(_verdict(assessment, assessment.verdict))
    if assessment.code_coverage:
        parts.append(coverage_summary(assessment.code_coverage))
    beside_count = list(error_line_warnings(assessment.evidence))
    notes = (Text(each, "yellow") for each in beside_count)
    parts.append(Group(_heading(assessment), *notes, _figures(leading_rows(assessment))))
    if assessment.failure_groups:
        parts.append(_failures(assessment))
        parts += _leads(assessment)
    parts += [_figures(other_rows(assessment)), _basis(assessment)]
    parts += map(Text, columns_lines(assessment.tables))
    if not assessment.basis.hours_only:
        parts.append(_terms(assessment))
    if assessment.comparison:
        parts.append(comparison_table(assessment.comparison))
    if assessment.drift:
        for sentence, rows in findings(assessment.drift, assessment.profile, assessment.confidence):
            parts.append(Group(Text(sentence), *([columns(rows)] if rows else [])))
    severities = {group.severity for group in assessment.failure_groups}
    if len(severities) > 1 or any(each < assessment.target.severity for each in severities):
        parts.append(severity_table(assessment))
    if any(row.failures for row in assessment.data_classes):
        parts.append(_data_classes(assessment))
    parts += map(_rule_matches, assessment.evidence.rule_counts.values())
    if warnings := tuple(each for each in assessment.warnings if each not in beside_count):
        parts.append(_warnings(warnings))
    return parts


def _leads(assessment: Assessment) -> list[RenderableType]:
    """Return what helps to find the cause of the failures."""
    parts: list[RenderableType] = []
    if found := assessment.hints:
        lines = [Text(hints.hint_text(hint)) for hint in found[:_HINTS_SHOWN]]
        if rest := found[_HINTS_SHOWN:]:
            lines.append(Text(f"and {len(rest):,} more; --json lists them all"))
        parts.append(Group(Text(hints.TITLE, "bold"), *lines, Text(hints.NOTE, "dim")))
    if command := first_replay_command(assessment.failure_details):
        words = f"To replay the first use that failed:\n  {printable(command)}"
        parts.append(Text(words, no_wrap=True))
    return parts


def _verdict(assessment: Assessment, verdict: Verdict) -> Table:
    table, (headline, *others) = _grid(2), verdict.reasons
    result = Text(verdict.result.upper(), wording.RESULT_STYLES[verdict.result])
    table.add_row(result, Text(one_line(headline, 500), "bold"))
    for reason in others[:_WARNINGS_SHOWN]:
        table.add_row(Text(), Text(one_line(reason, 500)))
    if rest := others[_WARNINGS_SHOWN:]:
        table.add_row(Text(), Text(f"and {len(rest):,} more; --json lists them all"))
    table.add_row(Text("Target"), Text(wording.claim(assessment.target)))
    return table


def _heading(assessment: Assessment) -> Table:
    title = f"{assessment.model.name}, profile {assessment.profile}"
    if not assessment.model.written:
        title = "No model" if assessment.basis.hours_only else "No model, profile as observed"
    if len(assessment.builds) == 1:
        title += f", build {assessment.builds[0]}"
    table = _grid(1)
    table.add_row(Text(one_line(title), "bold"))
    table.add_row(Text(totals(assessment), "bold red" if assessment.failures else "bold"))
    return table


def _basis(assessment: Assessment) -> Group:
    table = _grid(2)
    for label, text in basis_rows(assessment.basis):
        table.add_row(Text(label), Text(text))
    return Group(Text("Basis", "bold"), table)


def _rule_matches(counts: RuleCounts) -> Table:
    table = _grid(2)
    table.columns[0].justify = "right"
    table.add_row(Text("Lines", "bold"), Text(f"Rule of {one_line(counts.name)}", "bold"))
    for index, (_, pattern) in enumerate(counts.rules):
        table.add_row(Text(f"{counts.matched[index]:,}"), Text(one_line(pattern)))
    if counts.unmatched:
        heading = "Matched by no rule. The commonest, with # for a number:"
        table.add_row(Text(f"{counts.unmatched:,}", "bold"), Text(heading, "bold"))
    for shape, lines in counts.shapes.most_common(SHAPES_SHOWN):
        table.add_row(Text(f"{lines:,}", "dim"), Text(one_line(shape), "dim"))
    return table


def _terms(assessment: Assessment) -> Text:
    finish = "to an end" if assessment.model.ends else "back to it"
    if not assessment.model.written:
        finish = "back to it, or to a restart"
    start = assessment.model.shown(assessment.model.start)
    words = (
        f"A use is one run from {start} {finish}. An arc is a stimulus and its"
        " outcome in one state; a step crosses one arc. The profile says how likely each arc is."
    )
    return Text(printable(words), "dim")


def _figures(rows: Iterable[Row]) -> Table:
    table = _grid(2)
    for label, value, meaning in rows:
        cell = Text.assemble((value, "bold"), "\n" if meaning else "", (meaning, "dim"))
        table.add_row(Text(label), cell)
    return table


def _failures(assessment: Assessment) -> Table:
    table = _grid(3)
    table.columns[0].justify = "right"
    table.add_row(*(Text(name, "bold") for name in ("Count", "Severity", "Failure")))
    groups, messages = assessment.failure_groups, assessment.first_messages()
    for group, count in islice(groups.items(), _GROUPS_SHOWN):
        cell = Text(wording.failure_title(group, not assessment.basis.hours_only))
        if group in messages:
            cell.append("\n" + wording.gist(messages[group]), "dim")
        for line in _lines_before(assessment, group) if assessment.basis.from_text else ():
            cell.append(f"\n  after: {one_line(line, 70)}", "dim")
        if uses := _uses_struck(assessment, group):
            cell.append(f"\n{uses}", "dim")
        table.add_row(Text(f"{count:,}"), Text(str(group.severity), "red"), cell)
    if rest := list(groups.values())[_GROUPS_SHOWN:]:
        more = f"in {counted(len(rest), 'more group')}, none more severe; --json lists them all"
        table.add_row(Text(f"{sum(rest):,}"), Text(), Text(more))
    return table


def _lines_before(assessment: Assessment, group: FailureGroup) -> list[str]:
    """Return what the device last printed before the first failure of a group."""
    for each in assessment.failure_details:
        if (each.site, each.kind, each.severity) == group:
            return lines_before_failure(each.console)[-_LINES_SHOWN:]
    return []


def _uses_struck(assessment: Assessment, group: FailureGroup) -> str:
    """Name the first uses that a group of failures struck, all of one file, for `replay --use`."""
    found = [
        each
        for each in assessment.failure_details
        if each.use is not None and (each.site, each.kind, each.severity) == group
    ]
    if not found:
        return ""
    path = found[0].path
    uses = list(dict.fromkeys(str(each.use) for each in found if each.path == path))
    words = f"In {'use' if len(uses) == 1 else 'uses'} {', '.join(uses[:_USES_SHOWN])}"
    if path and len(assessment.evidence.sources) > 1:
        words += f" of {path}"
    more = len(uses) > _USES_SHOWN or any(each.path != path for each in found)
    return one_line(words + (", and more" if more else ""))


def _data_classes(assessment: Assessment) -> RenderableType:
    """The classes that fail most, beside the others of the same data."""
    failing = {row.data for row in assessment.data_classes if row.failures}
    rows = [row for row in assessment.data_classes if row.data in failing]
    rows.sort(key=lambda row: -row.failures / max(row.runs, 1))
    table = columns(
        [
            {
                "Data class": one_line(f"{row.data}: {row.data_class}", 60),
                "Probability": None if row.probability is None else f"{row.probability:.3g}",
                "Runs": f"{row.runs:,}",
                "Failed": f"{row.failures:,}",
            }
            for row in rows[:_GROUPS_SHOWN]
        ]
    )
    rest = rows[_GROUPS_SHOWN:]
    return Group(table, Text(f"and {len(rest):,} more; --json lists them all")) if rest else table


def _warnings(warnings: tuple[str, ...]) -> Table:
    table = _grid(2)
    for warning in warnings[:_WARNINGS_SHOWN]:
        table.add_row(Text("Warning", "yellow"), Text(one_line(warning, 500)))
    if rest := warnings[_WARNINGS_SHOWN:]:
        table.add_row(Text(), Text(f"and {len(rest):,} more; --json lists them all"))
    return table


def _grid(columns: int) -> Table:
    """Return a table without rules, in which only the last column wraps."""
    table = Table.grid(padding=(0, 2))
    for _ in range(columns - 1):
        table.add_column(no_wrap=True)
    table.add_column(overflow="fold")
    return table
