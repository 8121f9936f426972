"""The step table that `holter export` writes, read back through the judge.

Each recording or table that was exported has a run of rows: one that names it, its steps, and a
summary that shows whether all of its rows are there. Besides steps there are rows for what is no
step: a further failure, the end of a use with no step, and time that no step followed. A boot's
readings of the heap have a row too. Responses are not exported, so a step passes or fails as its
row says.
"""

import json
from collections import Counter
from collections.abc import Set
from dataclasses import asdict, astuple
from itertools import groupby, pairwise
from pathlib import Path

from holter.core.errors import located
from holter.core.fixed_plan import FixedPlan
from holter.evidence.evidence import (
    OTHER_ARCS,
    UNKNOWN_ORACLE,
    Evidence,
    EvidenceFile,
    Group,
    Origin,
    SegmentName,
)
from holter.evidence.heap import BootHeap, HeapReading
from holter.evidence.link_health import LinkHealth
from holter.evidence.listener import UseName
from holter.evidence.rests import Rests
from holter.evidence.spans import Spans
from holter.evidence.tally import ClassStep, Ending, Site
from holter.evidence.wiring import WiringBasis
from holter.judge.causes import Cause
from holter.judge.step_judge import StepJudge
from holter.judge.use import Use
from holter.model.digests import arcs_digest, model_digest, profile_digest
from holter.model.usage import Arc, UsageModel
from holter.sources.table.parts import LOG_IDENTITY, Part
from holter.sources.table.read import EXPORT_MARK, file_sha256
from holter.sources.table.use_marks import Alphabet, UseMarks
from holter.tables.columns import Layout
from holter.tables.names import quoted
from holter.tables.table import open_table
from holter.tables.words import Result, parse_result, parse_severity, unmarked

VERSION = 2
VERSION_WITH_PLAN = 3  # of the rows of a recording with a plan, which version 2 would misjudge
_FIRST_COLUMNS: dict[str, type] = {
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
}
_LATER_COLUMNS: dict[str, type] = {
    **dict.fromkeys(("class", "oracle", "use_label"), str),
    **dict.fromkeys(("use_began_s", "use_ended_s", "unconfirmed_ms"), float),
    "incident": int,
    **dict.fromkeys(("judged_by", "segments", "spans", "heap", "rests", "wiring"), str),
}
COLUMNS = _FIRST_COLUMNS | _LATER_COLUMNS
COLUMNS_WITH_PLAN = COLUMNS | {"plan": str}
_LAYOUT = Layout(
    "exported step table",
    tuple(name.removesuffix("_ms") for name in _FIRST_COLUMNS),
    (*(name.removesuffix("_ms").removesuffix("_s") for name in _LATER_COLUMNS), "plan"),
)
_TRUTHS = {"true": True, "false": False, "": False}
_TABLE_IDENTITY_DIGITS = 64  # a SHA-256; a recording's identity is shorter
_MOST_SEGMENTS = 10_000_000

_Row = dict[str, str]


def usage_digest(model: UsageModel, profile: str) -> str:
    """Return a name for the arcs, and after a colon one for their probabilities."""
    return f"{arcs_digest(model)}:{profile_digest(model, profile)}"


def segments_text(segments: Set[SegmentName]) -> str:
    """Return such as `7:1-40 7:44-44`: each run of numbers, after its journal's identity."""
    ordered = enumerate(sorted(segments))
    runs = groupby(ordered, key=lambda each: (each[1][0], each[1][1] - each[0]))
    names = ([name for _, name in run] for _, run in runs)
    return " ".join(f"{run[0][0]}:{run[0][1]}-{run[-1][1]}" for run in names)


def spans_text(spans: Spans) -> str:
    return " ".join(map(str, astuple(spans)))


def rests_text(rests: Rests) -> str | None:
    return json.dumps(vars(rests), ensure_ascii=False) if rests != Rests() else None


def wiring_text(wiring: WiringBasis) -> str | None:
    stored = wiring._asdict()
    if not wiring.rules:
        del stored["rules"], stored["prints_states"]
    return json.dumps(stored, ensure_ascii=False) if wiring.is_given else None


def plan_text(plan: FixedPlan) -> str:
    return json.dumps(asdict(plan))


def heap_text(boot: BootHeap) -> str:
    """Return such as `0=5120 1=5088`: the uses so far and the bytes free, at each reading."""
    return " ".join(f"{uses}={free_bytes}" for uses, free_bytes in boot.readings)


def read_exported(
    path: Path,
    model: UsageModel,
    profile: str,
    sheet: str | None = None,
    alphabet: Alphabet | None = None,
    skipped_uses: Set[int] = frozenset(),
) -> tuple[list[Part], Evidence]:
    """Return each part of the export, and the problems and warnings that bear on all of them."""
    whole = Evidence(model, profile, sources=[EvidenceFile(str(path), file_sha256(path))])
    table = open_table(path, [_LAYOUT], whole.warnings.append, sheet)
    reader = _Reader(path, whole, alphabet, skipped_uses)
    for line, cells in table:
        try:
            texts = map(unmarked, cells) if "'" in "".join(cells) else cells  # few have a mark
            reader.take(dict(zip(COLUMNS_WITH_PLAN, texts, strict=True)), line)
        except ValueError as error:
            raise table.error(error, line) from None
    return reader.finish(), whole


class _Reader:
    def __init__(
        self, path: Path, whole: Evidence, alphabet: Alphabet | None, skipped_uses: Set[int]
    ) -> None:
        self._path, self._whole, self._model = path, whole, whole.model
        self._alphabet, self._skipped_uses = alphabet, skipped_uses
        self._usage = usage_digest(whole.model, whole.profile)
        self._model_digest = model_digest(whole.model)
        self._discarded = Evidence(whole.model)
        self._parts: dict[str, Part] = {}
        self._begin_part()

    def take(self, row: _Row, line: int) -> None:
        if (version := _amount(row[EXPORT_MARK])) not in (1, VERSION, VERSION_WITH_PLAN):
            raise ValueError(
                f"its format, version {quoted(row[EXPORT_MARK])}, needs a newer Holter"
            )
        if row["identity"] and not row["rows"] and version > 1:
            self._end_unfinished_part()
            self._name_part(row)
        elif row["identity"]:
            self._summary(row)
        else:
            self._rows += 1
            if row["flaw"]:
                _add_problem(self._whole, row["flaw"], self._path)
            elif row["heap"]:
                boot = BootHeap(row["device"], row["build"], _heap_readings(row["heap"]))
                self._part.evidence.heaps.append(boot)
            else:
                self._evidence_row(row, line, is_first_version=version == 1)

    def finish(self) -> list[Part]:
        self._end_unfinished_part(even_if_empty=not self._parts)
        return list(self._parts.values())

    def _begin_part(self) -> None:
        evidence = Evidence(self._model, self._whole.profile)
        self._part = Part(self._path, "", evidence, is_recording=False, is_exported=True)
        self._part.marks = None if self._alphabet is None else UseMarks(self._alphabet)
        self._judges: dict[str, StepJudge] = {}  # by open use
        self._naming_row: _Row | None = None
        self._plan: FixedPlan | None = None
        self._rows = 0

    def _name_part(self, row: _Row) -> None:
        if row["usage"].partition(":")[0] != self._usage.partition(":")[0]:
            raise ValueError(f"it was exported by {OTHER_ARCS} than {self._model.name!r} has")
        if row["identity"] in self._parts:
            raise ValueError(f"the rows of {quoted(row['file'])} are here twice")
        part, self._naming_row = self._part, row
        if row["plan"] or _amount(row[EXPORT_MARK]) == VERSION_WITH_PLAN:
            self._plan = _plan(row["plan"])
        part.identity = row["identity"]
        part.is_recording = len(part.identity) != _TABLE_IDENTITY_DIGITS
        part.seed = int(row["seed"].removeprefix("seed ")) if row["seed"] else None
        part.evidence.saw_responses = part.is_recording
        part.evidence.from_text = part.identity.startswith(LOG_IDENTITY)
        if part.is_recording:
            part.marks = None

    def _summary(self, row: _Row) -> None:
        self._name_part(row)
        evidence = self._part.evidence
        if _amount(row["rows"]) != self._rows or any(each.use for each in self._judges.values()):
            cause = "rows have been removed or added, so failures may be missing"
            _add_problem(evidence, cause, self._path)
        if gaps := int(_amount(row["link_gaps"])):
            evidence.link = LinkHealth(gaps=gaps)
        if row["spans"]:
            evidence.spans = _spans(row["spans"])
        if row["rests"]:
            evidence.rests = _rests(row["rests"])
        evidence.segments = _segments(row["segments"])
        self._end_part()

    def _end_unfinished_part(self, even_if_empty: bool = False) -> None:
        if self._rows or self._naming_row or even_if_empty:
            cause = "it is cut short or out of order, so failures may be missing"
            _add_problem(self._part.evidence, cause, self._path)
            self._end_part()

    def _end_part(self) -> None:
        part, row = self._part, self._naming_row
        for judge in self._judges.values():
            if judge.causes:
                judge.count_failures(Site())
            judge.end_use()
        if row:
            other_profile = row["usage"] != self._usage
            other_model = row["judged_by"] not in ("", self._model_digest)
            unknown = part.seed is not None and _amount(row[EXPORT_MARK]) == 1
            part.evidence.regroup(
                lambda group: group._replace(
                    oracle=UNKNOWN_ORACLE if unknown else group.oracle,
                    other_model=other_model,
                    other_profile=other_profile and group.origin is Origin.DRAWN,
                )
            )
        if self._plan:
            part.evidence.put_under(self._plan)
        part.identity = part.identity or f"{self._whole.sha256} {len(self._parts)}"
        self._parts[part.identity] = part
        self._begin_part()

    def _evidence_row(self, row: _Row, line: int, is_first_version: bool) -> None:
        judge = self._judge_of(row["use"], line)
        judge.group = Group(row["device"], row["build"], Origin(row["origin"]), row["oracle"])
        if row["wiring"]:
            judge.group = judge.group._replace(wiring=_wiring(row["wiring"]))
        for column, simulated in (("real_ms", False), ("simulated_ms", True)):
            if duration_ms := _amount(row[column]):
                judge.credit(duration_ms, simulated)
        result, is_step = parse_result(row["result"]), _truth(row["is_step"])
        if is_first_version and not (is_step and result is not Result.FATAL):
            judge.doubt_time()  # later versions say how much is unconfirmed
        judge.confirm_time()
        judge.evidence.tallies[judge.group].unconfirmed_ms += _amount(row["unconfirmed_ms"])
        if is_step:
            self._begin_step(judge, row)
        if result is not Result.PASS:
            self._failure(judge, row, line, result is Result.FATAL)
        elif is_step:
            arc = Arc(row["from"], row["stimulus"], row["to"])
            if arc not in self._model.arc_index:
                raise ValueError(
                    f"the model has no arc {quoted(str(arc))}: give the one exported by"
                )
            judge.cross(arc.stimulus, arc.target)
        if row["ending"]:
            self._end_use(judge, row)

    def _judge_of(self, use: str, line: int) -> StepJudge:
        if use not in self._judges:
            skipped = line in self._skipped_uses
            evidence = self._discarded if skipped else self._part.evidence
            self._judges[use] = judge = StepJudge(evidence, str(self._path), sees_responses=False)
            if use:
                judge.begin_use(Use(UseName(use, line)), judge.group.origin)
                judge.listener = self._part.marks
        judge = self._judges[use]
        judge.operating_ms = None  # the time of a failure is not exported with the steps
        return judge

    def _begin_step(self, judge: StepJudge, row: _Row) -> None:
        if not (judge.use and row["from"]):
            raise ValueError("a step needs its use, and the state that it is from")
        judge.state = row["from"]
        carried = ClassStep(row["from"], row["stimulus"], row["class"])
        judge.use.carried, judge.use.carried_entered = carried if row["class"] else None, False

    def _failure(self, judge: StepJudge, row: _Row, line: int, fatal: bool) -> None:
        for state in filter(None, (row["from"], row["to"], row["resumed_at"])):
            if state not in self._model.outcomes:
                raise ValueError(
                    f"the model has no state {quoted(state)}: give the one exported by"
                )
        site = Site(row["from"] or None, row["stimulus"] or None, row["to"] or None)
        cause = Cause(row["kind"], f"line {line}", parse_severity(row["severity"]), fatal, True)
        timed, incident = not _truth(row["untimed"]), int(_amount(row["incident"])) or None
        judge.causes.append(cause._replace(timed=timed, incident=incident))
        judge.operating_ms = None
        if _truth(row["is_step"]):
            judge.fail_step(site, row["resumed_at"] or None)
        elif site.source is None:  # any other waits for the row of its step
            judge.count_failures(site)

    def _end_use(self, judge: StepJudge, row: _Row) -> None:
        if not (use := judge.use):
            raise ValueError("an ending needs its use")
        if judge.causes:
            judge.count_failures(Site())
        use.ending, use.gap = Ending(row["ending"]), _truth(row["gap"])
        times = (float(row[name]) if row[name] else None for name in ("use_began_s", "use_ended_s"))
        use.name = UseName(row["use_label"] or row["use"], use.name.line, *times)
        judge.end_use()
        del self._judges[row["use"]]


def _add_problem(evidence: Evidence, cause: str, path: Path) -> None:
    evidence.problems.append(located(cause, path))
    evidence.warnings.append(located(cause, path))


def _spans(text: str) -> Spans:
    uses, uses_ms, boot_ms, boot_uses, quiet_ms = map(_amount, text.split())
    return Spans(int(uses), uses_ms, boot_ms, int(boot_uses), quiet_ms)


def _rests(text: str) -> Rests:
    try:
        stored = json.loads(text)
        counts = ({state: int(n) for state, n in stored[key].items()} for key in ("held", "failed"))
        return Rests(int(stored["length_ms"]), *map(Counter, counts))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise ValueError(f"{quoted(text)} is no list of rests") from None


def _wiring(text: str) -> WiringBasis:
    try:
        stored = json.loads(text)
        levels, duties = (tuple(map(str, stored[key])) for key in ("levels", "duties"))
        rules = str(stored.get("rules", "")), bool(stored.get("prints_states"))
        return WiringBasis(str(stored["digest"]), bool(stored["no_agent"]), levels, duties, *rules)
    except (ValueError, TypeError, KeyError, RecursionError):
        raise ValueError(f"{quoted(text)} is no wiring") from None


def _plan(text: str) -> FixedPlan:
    try:
        return FixedPlan.from_dict(json.loads(text))
    except (ValueError, RecursionError):
        raise ValueError(f"{quoted(text)} is no plan") from None


def _heap_readings(text: str) -> tuple[HeapReading, ...]:
    pairs = [each.partition("=")[::2] for each in text.split()]
    if not (pairs and all(uses and free for uses, free in pairs)):
        raise ValueError(f"{quoted(text)} is no list of heap readings, such as 0=5120 1=5088")
    readings = tuple(HeapReading(int(_amount(uses)), int(_amount(free))) for uses, free in pairs)
    if any(later.uses <= earlier.uses for earlier, later in pairwise(readings)):
        raise ValueError("the heap readings are out of order")
    return readings


def _segments(text: str) -> set[SegmentName]:
    segments: set[SegmentName] = set()
    for run in text.split():
        journal, first, last = map(int, run.replace("-", ":").split(":"))
        if len(segments) + last - first > _MOST_SEGMENTS:
            raise ValueError(f"it names over {_MOST_SEGMENTS:,} segments of journals")
        segments.update((journal, number) for number in range(first, last + 1))
    return segments


def _truth(text: str) -> bool:
    if text.lower() not in _TRUTHS:
        raise ValueError(f"{quoted(text)} is neither True nor False")
    return _TRUTHS[text.lower()]


def _amount(text: str) -> float:
    amount = float(text or 0)
    if not 0 <= amount < 1e18:
        raise ValueError(f"{quoted(text)} is no count or duration")
    return amount
