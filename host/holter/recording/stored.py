"""The evidence of a long recording, stored at its end to spare judging it all again.

It is taken only from a recording that is whole, and only by the very code that stored it. So it
is no format to keep: any other version of Holter judges the entries instead.
"""

import hashlib
import inspect
import json
from collections import Counter, defaultdict
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from pathlib import Path
from typing import Any

from holter.core.errors import BenchError, located
from holter.core.severity import Severity
from holter.evidence import entries, tally
from holter.evidence.circumstances import Aspect, Bin, Circumstances, Histogram
from holter.evidence.evidence import Evidence, Failure, Group, Origin
from holter.evidence.heap import BootHeap, HeapReading
from holter.evidence.history import History, Moment
from holter.evidence.link_health import LinkHealth
from holter.evidence.rests import Rests
from holter.evidence.spans import Spans
from holter.evidence.wiring import WiringBasis
from holter.judge.step_judge import StepJudge
from holter.model.usage import Arc, UsageModel
from holter.recording.digests import MAX_BLOCK_BYTES
from holter.recording.file import RecordingReader

LEAST_EVENTS = 300_000  # fewer are judged in a few seconds
_LIBRARY = Path(__file__).parent.parent
_PARTS = (
    "tallies",
    "failures",
    "link",
    "warnings",
    "segments",
    "history",
    "spans",
    "rests",
    "heaps",
    "circumstances",
)
_CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(tally.Tally, tally.Site, tally.FailedStep, tally.FailureGroup, tally.ClassStep),
        *(tally.UseOutcome, tally.Ending, Failure, Group, Origin, History, Moment, LinkHealth),
        *(Arc, Severity, tally.LaterStep, Spans, Rests, BootHeap, HeapReading, WiringBasis),
        *(Circumstances, Aspect, Histogram, Bin),
    )
}
_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}


def entry_to_store(evidence: Evidence) -> entries.Tallied | None:
    if evidence.rule_counts:  # its text may be read again by other rules
        return None
    if not (evidence.model.written and evidence.link and evidence.link.events >= LEAST_EVENTS):
        return None
    table = _Table()
    table.index_of([getattr(evidence, part) for part in _PARTS])
    text = json.dumps(table.rows, separators=(",", ":"))
    return entries.Tallied(_fingerprint(), text) if 2 * len(text) < MAX_BLOCK_BYTES else None


def stored_evidence(reader: RecordingReader, model: UsageModel, profile: str) -> Evidence | None:
    """Return the stored evidence, once the hashes of the whole recording have been checked."""
    last = reader.stored_entry()
    if last is None or last.fingerprint != _fingerprint():
        return None
    try:
        parts = _rebuilt(json.loads(last.evidence))
        evidence = Evidence(model, profile, **dict(zip(_PARTS, parts, strict=True)))
    except (ValueError, TypeError, LookupError, RecursionError):
        return None
    for failure in evidence.failures:
        failure.path = str(reader.path)
    remark = "its figures are those stored when it was closed; --recompute judges it all again"
    evidence.warnings.append(located(remark, reader.path))
    return evidence


@cache
def _fingerprint() -> str:
    """Return a hash of all of Holter's library, so that no move can leave the judge out of it."""
    sources = sorted(_LIBRARY.rglob("*.py"))
    if Path(inspect.getfile(StepJudge)) not in sources:
        raise BenchError(f"the judge's source is not in {_LIBRARY}: install Holter again")
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()


class _Table:
    """A row for each object: a plain value, or a class's name and the rows of its parts."""

    def __init__(self) -> None:
        self.rows: list[object] = []
        self._seen: dict[int, tuple[int, object]] = {}  # an object that is kept keeps its id

    def index_of(self, value: Any) -> int:
        if id(value) not in self._seen:
            self.rows.append(self._row(value))
            self._seen[id(value)] = (len(self.rows) - 1, value)
        return self._seen[id(value)][0]

    def _row(self, value: Any) -> object:
        if isinstance(value, Enum):
            parts = [value.value]
        elif is_dataclass(value):
            parts = [getattr(value, field.name) for field in fields(value)]
        elif isinstance(value, dict):
            parts = [*value, *value.values()]
        elif isinstance(value, list | tuple | set):
            parts = [*value]
        else:
            return value
        return [type(value).__name__, *map(self.index_of, parts)]


def _rebuilt(rows: list[Any]) -> Any:
    objects: list[Any] = []
    for row in rows:
        objects.append(_object(row[0], [objects[i] for i in row[1:]]) if type(row) is list else row)
    return objects[-1]


def _object(name: str, parts: list[Any]) -> Any:
    if name in _CLASSES:
        return _CLASSES[name](*parts)
    if name in _COLLECTIONS:
        return _COLLECTIONS[name](parts)
    items = dict(zip(parts[: len(parts) // 2], parts[len(parts) // 2 :], strict=True))
    return Counter(items) if name == "Counter" else defaultdict(tally.Tally, items)
