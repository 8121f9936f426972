"""All that is known from some recordings and tables: tallies, failures and link health."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import NamedTuple

from holter.evidence.tally import Site, Tally
from holter.link.health import LinkHealth
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.severity import Severity

MAX_FAILURE_DETAILS = 2000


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


@dataclass
class Evidence:
    model: UsageModel
    profile: str = DEFAULT_PROFILE
    tallies: defaultdict[Group, Tally] = field(default_factory=lambda: defaultdict(Tally))
    failures: list[Failure] = field(default_factory=list)  # see `keep_failure`
    link: LinkHealth | None = None  # None for tables
    warnings: list[str] = field(default_factory=list)
    # Why failures may be missing, as from a damaged recording. Each is among the warnings too.
    flaws: list[str] = field(default_factory=list)

    def total(self, *origins: Origin) -> Tally:
        """Return the sum of the tallies of these origins, or of all."""
        total = Tally()
        for group, tally in self.tallies.items():
            if not origins or group.origin in origins:
                total.add(tally)
        return total

    def copy(self) -> "Evidence":
        other = replace(
            self, tallies=defaultdict(Tally), failures=[], link=None, warnings=[], flaws=[]
        )
        other.add(self)
        return other

    def add(self, other: "Evidence") -> None:
        for group, tally in other.tallies.items():
            self.tallies[group].add(tally)
        for failure in other.failures:
            self.keep_failure(failure)
        if other.link:
            self.link = self.link or LinkHealth()
            self.link.add(other.link)
        self.warnings += [warning for warning in other.warnings if warning not in self.warnings]
        self.flaws += [flaw for flaw in other.flaws if flaw not in self.flaws]

    def keep_failure(self, failure: Failure) -> None:
        """Keep the details of the first and the latest failures. Tallies count them all."""
        self.failures.append(failure)
        if len(self.failures) > MAX_FAILURE_DETAILS:
            del self.failures[MAX_FAILURE_DETAILS // 2]
