"""Reading evidence from a table of steps or of counts."""

import hashlib
from os import PathLike

from holter.errors import InputError
from holter.evidence.evidence import Evidence, Source
from holter.evidence.listener import Listener
from holter.loading.count_table import COUNTS, read_counts
from holter.loading.step_table import STEPS, read_steps
from holter.tables.table import open_table

EXPORT_MARK = "export_version"  # a column


def is_exported(path: str | PathLike[str], sheet: str | None = None) -> bool:
    return EXPORT_MARK in open_table(path, [STEPS, COUNTS], lambda _: None, sheet).extra_columns


def read_evidence_table(
    path: str | PathLike[str],
    evidence: Evidence,
    sheet: str | None = None,
    listener: Listener | None = None,
) -> None:
    """Add a table to the evidence; its columns tell its kind. After an error, nothing is added."""
    if not evidence.model.written:
        raise InputError("a table needs a model: pass --model MODEL", path)
    found = Evidence(evidence.model, evidence.profile)
    table = open_table(path, [STEPS, COUNTS], found.warnings.append, sheet)
    if {"is_step", "ending", "gap"} <= set(table.extra_columns):  # its gaps would go unseen
        raise table.error(f"it was exported, and needs all its columns, such as {EXPORT_MARK}")
    if table.layout == STEPS:
        read_steps(table, found, listener)
    else:
        read_counts(table, found)
    if not found.tallies:
        table.warn("the table has no rows")
    found.sources.append(Source(str(path), file_sha256(path)))
    evidence.add(found)


def file_sha256(path: str | PathLike[str]) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
