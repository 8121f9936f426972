"""Reading evidence from a table of steps or of counts."""

import hashlib
from collections.abc import Set
from os import PathLike

from holter.core.errors import InputError, located
from holter.evidence.evidence import Evidence, EvidenceFile
from holter.evidence.listener import Listener
from holter.sources.table.count_table import COUNTS, read_counts
from holter.sources.table.step_blocks import read_steps
from holter.sources.table.step_row import STEPS
from holter.tables.selection import Selection
from holter.tables.table import open_table

EXPORT_MARK = "export_version"  # a column
_FILTERED = (
    "--where left out rows, with any failures in them. For a certificate, rows may be chosen only"
    " by their device or build"
)


class ExportError(InputError):
    """The table was exported, so it is for `read_exported`. Opening a table twice can take long."""


def read_evidence_table(
    path: str | PathLike[str],
    evidence: Evidence,
    sheet: str | None = None,
    listener: Listener | None = None,
    skipped_uses: Set[int] = frozenset(),
    selection: Selection | None = None,
) -> str:
    """Add a table to the evidence; its columns tell its kind. After an error, nothing is added.

    Return a hash that its copies share.
    """
    found = Evidence(evidence.model, evidence.profile, saw_responses=False)
    table = open_table(path, [STEPS, COUNTS], found.warnings.append, sheet, selection)
    if EXPORT_MARK in table.header:
        if selection and selection.is_given:
            raise table.error(
                "it was exported, so it is read whole: leave out --column and --where"
            )
        raise ExportError("it was exported, and holds more than steps", path)
    if not evidence.model.written:
        raise InputError("a table needs a model: pass --model MODEL", path)
    if {"is_step", "ending", "gap"} <= set(table.extra_columns):  # its gaps would go unseen
        raise table.error(f"it was exported, and needs all its columns, such as {EXPORT_MARK}")
    if table.layout == STEPS:
        read_steps(table, found, listener, skipped_uses)
    else:
        read_counts(table, found)
    if selection and selection.left_out_rows_by_more_than(table.path, ("device", "build")):
        found.problems.append(located(_FILTERED, path))
    if not found.tallies:
        table.warn("the table has no rows")
    found.sources.append(EvidenceFile(str(path), file_sha256(path)))
    evidence.add(found)
    if table.layout == STEPS:  # its uses are compared one by one
        return found.sources[0].sha256
    counts = [
        ascii((group, item))
        for group, tally in found.tallies.items()
        for item in (*tally.passed_steps.items(), *tally.failures.items())
    ]
    return hashlib.sha256("".join(sorted(counts)).encode()).hexdigest()


def file_sha256(path: str | PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
