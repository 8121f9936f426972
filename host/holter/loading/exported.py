"""The step table that `holter export` writes. It states each verdict, so nothing is judged again.

Besides steps it has rows for what is no step: a further failure, the end of a use with no step,
and, last for each file, a summary that shows whether all of that file's rows are there.
"""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from holter.errors import located
from holter.evidence.evidence import Evidence, Failure, Group, Origin, Source
from holter.evidence.tally import ClassStep, Ending, FailedStep, FailureGroup, Site, UseOutcome
from holter.link.health import LinkHealth
from holter.loading.judging import shares_by_arc
from holter.loading.table import EXPORT_MARK, file_sha256
from holter.model.usage import Arc, UsageModel
from holter.severity import Severity
from holter.tables.columns import Layout
from holter.tables.names import quoted
from holter.tables.table import open_table
from holter.tables.words import Result, parse_result, parse_severity

VERSION = 1
COLUMNS: dict[str, type] = {
    "use": int,
    **dict.fromkeys(("from", "stimulus", "to", "result", "severity", "kind"), str),
    "is_step": bool,
    "resumed_at": str,
    "untimed": bool,
    "ending": str,
    "gap": bool,
    "real_ms": float,
    "simulated_ms": float,
    **dict.fromkeys(("device", "build", "origin", "file", "identity"), str),
    "rows": int,
    "link_gaps": int,
    **dict.fromkeys(("seed", "usage", "flaw"), str),
    EXPORT_MARK: int,
    "class": str,
}
_HEADINGS = tuple(name.removesuffix("_ms") for name in COLUMNS)
_LAYOUT = Layout("exported step table", _HEADINGS[:-1], _HEADINGS[-1:])
_TRUTHS = {"true": True, "false": False, "": False}


@dataclass
class MadeFrom:
    identities: set[str] = field(default_factory=set)
    draws: set[tuple[int, str]] = field(default_factory=set)  # seeds, with their builds


def usage_digest(model: UsageModel, profile: str) -> str:
    """Return a name for the arcs, and after a colon one for their probabilities."""
    shares = sorted((tuple(arc), p) for arc, p in shares_by_arc(model, profile).items())
    parts = ([model.start, *(arc for arc, _ in shares)], [f"{p:.12g}" for _, p in shares])
    return ":".join(hashlib.sha256(ascii(part).encode()).hexdigest()[:12] for part in parts)


def read_exported(path: Path, evidence: Evidence, sheet: str | None = None) -> MadeFrom:
    """Fill evidence that is empty so far."""
    table = open_table(path, [_LAYOUT], evidence.warnings.append, sheet)
    reader = _Reader(evidence, path)
    for line, cells in table:
        try:
            reader.take(dict(zip(COLUMNS, (c.removeprefix("'") for c in cells), strict=True)), line)
        except ValueError as error:
            raise table.error(error, line) from None
    reader.finish()
    evidence.sources.append(Source(str(path), file_sha256(path)))
    return reader.made_from


class _Reader:
    def __init__(self, evidence: Evidence, path: Path) -> None:
        self.made_from = MadeFrom()
        self._evidence, self._path = evidence, path
        self._usage = usage_digest(evidence.model, evidence.profile)
        self._other_profile = False
        self._worst: dict[str, Severity] = {}  # of each open use
        self._rows_by_build: Counter[str] = Counter()  # since the last summary

    def take(self, row: dict[str, str], line: int) -> None:
        if _amount(row[EXPORT_MARK]) != VERSION:
            raise ValueError(
                f"its format, version {quoted(row[EXPORT_MARK])}, needs a newer Holter"
            )
        if row["identity"]:
            self._summary(row)
            return
        self._rows_by_build[row["build"]] += 1
        if row["flaw"]:
            self._flaw(row["flaw"])
            return
        group = Group(row["device"], row["build"], Origin(row["origin"]))
        tally = self._evidence.tallies[group]
        tally.real_ms += _amount(row["real_ms"])
        tally.simulated_ms += _amount(row["simulated_ms"])
        if parse_result(row["result"]) is not Result.PASS:
            self._failure(row, group, line)
        elif _truth(row["is_step"]):
            arc = Arc(row["from"], row["stimulus"], row["to"])
            if arc not in self._evidence.model.arc_index:
                raise ValueError(
                    f"the model has no arc {quoted(str(arc))}: give the one exported by"
                )
            tally.passed_steps[arc] += 1
        if row["class"] and _truth(row["is_step"]):
            failed = parse_result(row["result"]) is not Result.PASS
            severity = parse_severity(row["severity"]) if failed else None
            tally.class_steps[ClassStep(row["from"], row["stimulus"], row["class"], severity)] += 1
        if row["ending"]:
            worst = self._worst.pop(row["use"], None)
            outcome = UseOutcome(Ending(row["ending"]), worst, _truth(row["gap"]))
            self._evidence.count_use(group, outcome)

    def finish(self) -> None:
        if self._rows_by_build or self._worst or not self.made_from.identities:
            self._flaw("it is cut short or out of order, so failures may be missing")
        if self._other_profile and any(g.origin is Origin.DRAWN for g in self._evidence.tallies):
            self._evidence.reclassify(Origin.DRAWN, Origin.OBSERVED)
            self._evidence.warnings.append(
                f"{self._path}: its uses were drawn from another profile"
            )

    def _failure(self, row: dict[str, str], group: Group, line: int) -> None:
        for state in filter(None, (row["from"], row["to"], row["resumed_at"])):
            if state not in self._evidence.model.outcomes:
                raise ValueError(
                    f"the model has no state {quoted(state)}: give the one exported by"
                )
        site = Site(row["from"] or None, row["stimulus"] or None, row["to"] or None)
        tally, severity = self._evidence.tallies[group], parse_severity(row["severity"])
        tally.failures[FailureGroup(site, row["kind"], severity)] += 1
        if _truth(row["is_step"]) and site.source:
            tally.failed_steps[FailedStep(site, severity, row["resumed_at"] or None)] += 1
        if _truth(row["untimed"]):
            tally.untimed_failures[severity] += 1
        if use := row["use"]:
            self._worst[use] = max(severity, self._worst.get(use, severity))
        else:
            tally.failures_between_uses[severity] += 1
        fatal = parse_result(row["result"]) is Result.FATAL
        failure = Failure(site, row["kind"], severity, fatal, f"line {line}", use or None, group)
        failure.path = str(self._path)
        self._evidence.keep_failure(failure)

    def _summary(self, row: dict[str, str]) -> None:
        if row["usage"].partition(":")[0] != self._usage.partition(":")[0]:
            raise ValueError(
                f"it was exported by other arcs than {self._evidence.model.name!r} has"
            )
        if row["identity"] in self.made_from.identities:
            raise ValueError(f"the rows of {quoted(row['file'])} are here twice")
        self._other_profile |= row["usage"] != self._usage
        self.made_from.identities.add(row["identity"])
        if row["seed"]:
            seed = int(row["seed"].removeprefix("seed "))
            self.made_from.draws |= {(seed, build) for build in self._rows_by_build}
        if _amount(row["rows"]) != self._rows_by_build.total():
            self._flaw("rows have been removed or added, so failures may be missing")
        self._rows_by_build.clear()
        if gaps := int(_amount(row["link_gaps"])):
            self._evidence.link = self._evidence.link or LinkHealth()
            self._evidence.link.gaps += gaps

    def _flaw(self, cause: str) -> None:
        self._evidence.flaws.append(located(cause, self._path))
        self._evidence.warnings.append(located(cause, self._path))


def _truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError(f"{quoted(text)} is neither True nor False")
    return _TRUTHS[text.lower()]


def _amount(text: str) -> float:
    amount = float(text or 0)
    if not 0 <= amount < 1e18:
        raise ValueError(f"{quoted(text)} is no count or duration")
    return amount
