"""The evidence of one recording or table, read from its own file or from an export of it."""

from collections.abc import Set
from dataclasses import dataclass, field
from pathlib import Path

from holter.evidence.evidence import Evidence, SegmentName
from holter.sources.table.use_marks import UseMarks
from holter.sources.text.log_file import Life

LOG_IDENTITY = "log "  # begins the identity of a log


@dataclass(eq=False)
class Part:
    """One recording or table, before it is added to the rest."""

    path: Path
    identity: str  # a recording's own, or a hash of a table; an export keeps it
    evidence: Evidence
    is_recording: bool
    is_exported: bool = False
    log: Life | None = None  # the files of a log
    seed: int | None = None  # of a driven recording
    marks: UseMarks | None = None  # of a table's uses, if there is another table to compare with
    skipped_segments: Set[SegmentName] = field(default_factory=set)  # another recording has them
    skipped_uses: Set[int] = field(default_factory=set)  # by first line; another table has them
