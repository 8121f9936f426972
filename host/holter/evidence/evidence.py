"""All that is known from some recordings and tables: tallies, failures and link health.

- Tallies are kept apart by group, so that admission can decide later which of them count.
- Tallies count every failure. Details are kept only of the first and the latest failures.
- A reason why failures may be missing is a problem, and stays when evidence is added together.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from holter.core.fixed_plan import FixedPlan
from holter.core.severity import Severity
from holter.evidence.circumstances import Circumstances
from holter.evidence.heap import BootHeap
from holter.evidence.history import History, summed
from holter.evidence.link_health import LinkHealth
from holter.evidence.rests import Rests
from holter.evidence.rule_counts import RuleCounts
from holter.evidence.spans import Spans
from holter.evidence.tally import Site, Tally, UseOutcome
from holter.evidence.wiring import WiringBasis
from holter.model.usage import DEFAULT_PROFILE, UsageModel

MAX_FAILURE_DETAILS = 2000
SegmentName = tuple[int, int]  # a journal's identity, and the segment's number in it
OTHER_ARCS = "another version of the model, with other arcs"  # in the problem that this makes
UNNAMED_ORACLE = "unnamed"  # the first recordings say only that there was one
UNKNOWN_ORACLE = "not known"  # the first exports do not say even that


class Origin(StrEnum):
    """Who chose the stimuli of a use."""

    DRAWN = "drawn"  # the harness, at random from the profile
    CHOSEN = "chosen"  # the harness, on purpose: to cover arcs, to steer or to replay
    OBSERVED = "observed"  # someone else: the field, or another bench


class Group(NamedTuple):
    """Evidence that is kept apart. A device or build that is not known is the empty string."""

    device: str = ""
    build: str = ""
    origin: Origin = Origin.OBSERVED
    oracle: str = ""  # that checked the steps; empty if none did
    other_model: bool = False  # it was judged by another model than the one being assessed
    other_profile: bool = False  # it was drawn from another profile
    repeated: bool = False  # a fuller run with the same seed drew the same uses
    wiring: WiringBasis = WiringBasis()
    plan: FixedPlan | None = None  # under which it was gathered


@dataclass
class Failure:
    """One failure, with what an engineer needs to find its cause."""

    site: Site
    kind: str  # such as "wrong state", "exception", "reset", "hang", or an oracle's own word
    severity: Severity
    fatal: bool
    message: str = ""
    use: int | str | None = None  # the harness's number, or a table's label
    group: Group = field(default_factory=Group)
    time_ms: float | None = None  # operating time since its recording or table began
    steps_before: tuple[str, ...] = ()
    console: str = ""
    path: str = ""  # of the recording or table
    uses_before: int = 0  # its place in the history
    incident: int | None = None  # counted from 1 within its use


@dataclass(frozen=True)
class EvidenceFile:
    """A file that evidence came from."""

    path: str
    sha256: str  # of a table's bytes, or the last of a recording's chain
    seed: int | None = None  # of a driven recording
    tool_version: str | None = None  # that began a recording


@dataclass
class Evidence:
    """All that was counted against one model, from which an assessment is computed."""

    model: UsageModel
    profile: str = DEFAULT_PROFILE
    tallies: defaultdict[Group, Tally] = field(default_factory=lambda: defaultdict(Tally))
    failures: list[Failure] = field(default_factory=list)  # see `keep_failure`
    link: LinkHealth | None = None  # None for tables
    warnings: list[str] = field(default_factory=list)
    # Why failures may be missing, as from a damaged recording. Each is among the warnings too.
    problems: list[str] = field(default_factory=list)
    sources: list[EvidenceFile] = field(default_factory=list)
    segments: set[SegmentName] = field(default_factory=set)  # of journals, counted here
    history: History[Group] = field(default_factory=History)  # with devices taken together
    spans: Spans = field(default_factory=Spans)
    rests: Rests = field(default_factory=Rests)
    saw_responses: bool = True  # False if any of it is a table, which holds none
    from_text: bool = False  # True if any of it is a log, in which a loss cannot be seen
    copied_uses: int = 0  # that are in no tally, since another file holds them too
    heaps: list[BootHeap] = field(default_factory=list)
    rule_counts: dict[str, RuleCounts] = field(default_factory=dict)  # by the rules' hash
    # Lines of logs that look like errors and are no failures, by a pattern that matches them.
    error_lines: Counter[str] = field(default_factory=Counter)
    circumstances: Circumstances = field(default_factory=Circumstances)

    @property
    def sha256(self) -> str | None:
        """The hash of the one source, or of all their hashes in order, a line each."""
        hashes = sorted(source.sha256 for source in self.sources)
        if len(hashes) < 2:
            return hashes[0] if hashes else None
        return hashlib.sha256("".join(f"{each}\n" for each in hashes).encode()).hexdigest()

    def total(self, *origins: Origin) -> Tally:
        """Return the sum of the tallies of these origins, or of all."""
        total = Tally()
        for group, tally in self.tallies.items():
            if not origins or group.origin in origins:
                total.add(tally)
        return total

    def count_use(self, group: Group, outcome: UseOutcome, uses: int = 1) -> None:
        self.tallies[group].uses[outcome] += uses
        self.history.count_use(self._across_devices, uses)

    def copy(self) -> "Evidence":
        return replace(
            self,
            tallies=summed(self.tallies),
            failures=[*self.failures],
            link=self.link and replace(self.link),
            warnings=[*self.warnings],
            problems=[*self.problems],
            sources=[*self.sources],
            segments={*self.segments},
            history=replace(self.history),
            spans=replace(self.spans),
            rests=self.rests.copy(),
            circumstances=self.circumstances.copy(),
            heaps=[*self.heaps],
            rule_counts={key: counts.copy() for key, counts in self.rule_counts.items()},
            error_lines=self.error_lines.copy(),
        )

    def add(self, other: "Evidence") -> None:
        """Add evidence that comes after ours."""
        if not self.model.start:  # with no model, the first device tells
            self.model = other.model
        self.spans.add(other.spans)
        self.rests.add(other.rests)
        self.circumstances.add(other.circumstances)
        self.heaps += other.heaps
        for key, counts in other.rule_counts.items():
            ours = self.rule_counts.get(key)
            self.rule_counts[key] = ours.plus(counts) if ours else counts
        self.error_lines = self.error_lines + other.error_lines
        self.saw_responses &= other.saw_responses
        self.from_text |= other.from_text
        self.copied_uses += other.copied_uses
        for failure in other.failures:
            self._keep(replace(failure, uses_before=self.history.uses + failure.uses_before))
        self.history.extend(other.history, self._across_devices)
        for group, tally in other.tallies.items():
            self.tallies[group].add(tally)
        if other.link:
            self.link = self.link or LinkHealth()
            self.link.add(other.link)
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        self.problems += [problem for problem in other.problems if problem not in self.problems]
        self.sources += other.sources
        self.segments |= other.segments

    def regroup(self, new_group: Callable[[Group], Group]) -> None:
        """Put every tally and failure in the group that `new_group` gives for its own."""
        self.tallies = _regrouped(self.tallies, new_group)
        self.failures = [replace(each, group=new_group(each.group)) for each in self.failures]
        self.history.moments = tuple(
            moment._replace(tallies=_regrouped(moment.tallies, new_group))
            for moment in self.history.moments
        )

    def put_under(self, plan: FixedPlan) -> None:
        """Mark all the evidence as gathered under the plan, which shows even before any use."""
        self.regroup(lambda group: group._replace(plan=plan))
        self.tallies.setdefault(Group(origin=Origin.CHOSEN, plan=plan), Tally())

    def keep_failure(self, failure: Failure) -> None:
        """Keep the details of the first and the latest failures. Tallies count them all."""
        failure.uses_before = self.history.uses
        self._keep(failure)

    def _keep(self, failure: Failure) -> None:
        self.failures.append(failure)
        if len(self.failures) > MAX_FAILURE_DETAILS:
            del self.failures[MAX_FAILURE_DETAILS // 2]

    def _across_devices(self) -> Mapping[Group, Tally]:
        return _regrouped(self.tallies, lambda group: group._replace(device=""))


def _regrouped(
    tallies: Mapping[Group, Tally], new_group: Callable[[Group], Group]
) -> defaultdict[Group, Tally]:
    return summed(*({new_group(group): tally} for group, tally in tallies.items()))
