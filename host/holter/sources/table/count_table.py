"""A table of counts: how often each arc passed and failed. Failures are fatal; uses are unknown."""

from holter.core.text import counted
from holter.evidence.evidence import Evidence, Failure, Group
from holter.evidence.tally import FailedStep, FailureGroup
from holter.model.usage import Arc
from holter.sources.table.arc_finder import REPORTED, WRONG_STATE, ArcFinder, not_allowed
from holter.sources.table.unused import COUNT_DOUBTS
from holter.tables.columns import Layout
from holter.tables.numbers import NumberReader
from holter.tables.table import Table

COUNTS = Layout(
    "count table",
    ("from", "stimulus", "to", "passed", "failed"),
    ("severity", "device", "build"),
    COUNT_DOUBTS,
)


def read_counts(table: Table, evidence: Evidence) -> None:
    finder = ArcFinder(evidence.model)
    numbers = NumberReader(table.delimiter)
    seen = set()
    for line, (source, stimulus, target, *counts, stated, device, build) in table:
        row, group = Arc(source, stimulus, target), Group(device, build)
        if source in evidence.model.outcomes:
            row = row._replace(target=evidence.model.resolved(source, stimulus, target))
        tally = evidence.tallies[group]
        tally.uses_known = False
        try:
            passed, failed = (numbers.count(text or "0") for text in counts)
            site = finder.site(row, failed=not passed)
            wrong = 0 if row in evidence.model.arc_index else passed
            failures = [
                (kind, count, finder.severity(row, kind, stated))
                for kind, count in ((REPORTED, failed), (WRONG_STATE, wrong))
                if count
            ]
        except ValueError as error:
            raise table.error(error, line) from None
        if (row, group, stated) in seen:
            table.warn("an arc has more than one row; their counts are added", line)
        seen.add((row, group, stated))
        if wrong:
            table.warn("steps marked as passed are not in the model, so they are failures", line)
        elif passed:
            tally.passed_steps[row] += passed
        for kind, count, severity in failures:
            tally.failed_steps[FailedStep(site, severity, None)] += count
            tally.failures[FailureGroup(site, kind, severity)] += count
            tally.untimed_failures[severity] += count
            tally.incidents[severity] += count
            cause = f"; {not_allowed(row)}" if kind == WRONG_STATE else ""
            message = f"line {line}: {counted(count, 'failure')}{cause}"
            evidence.keep_failure(
                Failure(site, kind, severity, True, message, group=group, path=str(table.path))
            )
