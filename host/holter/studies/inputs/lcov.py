"""Reads an LCOV tracefile.

Records of one source file are merged: a line, branch or function counts once, and is hit if any
record hit it. The totals that a record states (LF, LH and so on) cannot be merged, and go unused.
"""

import posixpath
import re
from collections import defaultdict
from functools import partial
from pathlib import Path

from holter.core.errors import InputError
from holter.estimate.code_coverage import CodeCoverage, Reached
from holter.tables.encoding import detect_encoding, reading
from holter.tables.names import quoted

MAX_BYTES = 1 << 30
MAX_LINE_LENGTH = 1 << 20

_COUNT = r"(?P<count>-|-?\d{1,40}(?:\.\d{1,40})?(?:[eE]\+?\d{1,3})?)"
_FORMS = {
    "DA": re.compile(rf"(?P<key>-?\d+),{_COUNT}(?:,[^,]*)?"),
    "BRDA": re.compile(rf"(?P<key>-?\d+,[^,]+,.+),{_COUNT}"),
    "FN": re.compile(r"-?\d+,(?:-?\d+,)?(?P<key>.+)"),  # generated code may be on line -1
    "FNDA": re.compile(rf"{_COUNT},(?P<key>.+)"),
    "FNA": re.compile(rf"(?P<index>\d+),{_COUNT},(?P<key>.+)"),
}
_KINDS = {"DA": "lines", "BRDA": "branches"}  # the others are of functions
_UNUSED = {"TN", "VER", "FNL", "FNF", "FNH", "BRF", "BRH", "LF", "LH", "MCDC", "MCF", "MCH"}


def read_lcov(path: Path) -> CodeCoverage:
    with reading(path):
        if path.stat().st_size > MAX_BYTES:
            raise InputError("a tracefile may have at most 1 GB", path)
        trace = _Trace()
        # No name is shown, so an assumed encoding needs no warning.
        with path.open(encoding=detect_encoding(path, lambda _: None)) as file:
            for number, line in enumerate(iter(partial(file.readline, MAX_LINE_LENGTH), ""), 1):
                try:
                    trace.take(line.strip().lstrip("\ufeff"))
                except ValueError as error:
                    raise InputError(str(error), path, number) from None
    if trace.source is not None:
        raise InputError("it is cut short: the last record has no end_of_record", path, number)
    lines, branches, functions = map(trace.reached, ("lines", "branches", "functions"))
    if not lines.total:
        raise InputError("it has no DA line, so it tells of no code; is it an LCOV file?", path)
    return CodeCoverage(str(path), len(trace.hits["lines"]), lines, branches, functions)


class _Trace:
    def __init__(self) -> None:
        self.source: str | None = None
        self.hits: defaultdict[str, dict[str, dict[str, bool]]] = defaultdict(dict)  # kind, source
        self._first_alias: dict[str, str] = {}

    def take(self, line: str) -> None:
        tag, _, rest = line.partition(":")
        if line == "end_of_record":
            self.source = None
        elif tag in ("SF", "KF"):
            if self.source is not None:
                raise ValueError("the record before this one has no end_of_record")
            self.source = posixpath.normpath(rest.strip().replace("\\", "/"))
            self._first_alias = {}
        elif tag in _FORMS:
            self._count(tag, rest.strip())
        elif line and tag not in _UNUSED and not line.startswith("#"):
            raise ValueError(f"{quoted(line)} is not a line of an LCOV tracefile")

    def _count(self, tag: str, text: str) -> None:
        if self.source is None:
            raise ValueError(f"this {tag} line has no SF line before it to name its source file")
        if not (match := _FORMS[tag].fullmatch(text)):
            raise ValueError(f"{quoted(text)} is not what {tag} takes")
        key, count = match["key"], match.groupdict().get("count", "-")
        if tag == "FNA":  # the aliases of a function, such as a template's instances, count once
            key = self._first_alias.setdefault(match["index"], key)
        hits = self.hits[_KINDS.get(tag, "functions")].setdefault(self.source, {})
        hits[key] = hits.get(key, False) or (count != "-" and float(count) > 0)

    def reached(self, kind: str) -> Reached:
        sources = self.hits[kind].values()
        return Reached(sum(sum(hits.values()) for hits in sources), sum(map(len, sources)))
