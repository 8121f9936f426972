"""Counts and times per arc. Tallies are keyed by name, so they add, whatever their source."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from holter.core.severity import Severity
from holter.model.usage import Arc, UsageModel


class Site(NamedTuple):
    """Where a failure struck: an arc, or as much of one as is known.

    A device that crashes while only listened to has a source but no stimulus; a stimulus with
    several outcomes has no one target; a failure after lost events has not even a source.
    """

    source: str | None = None
    stimulus: str | None = None
    target: str | None = None

    def __str__(self) -> str:
        if self.source is None:
            return "unknown state"
        if self.stimulus is None:
            return f"in {self.source}"
        return f"{self.source} --{self.stimulus}--> {self.target or '?'}"


def written_site(model: UsageModel, site: Site | Arc) -> Site:
    """Return the site with its states as they are written, without the values of variables."""
    source, stimulus, target = site
    return Site(source and model.shown(source), stimulus, target and model.shown(target))


class FailedStep(NamedTuple):
    """A step on which one or more failures struck."""

    site: Site  # its source is known
    severity: Severity  # the worst
    resumed_at: str | None  # the state where the use went on; None after a fatal failure


class LaterStep(NamedTuple):
    """A step in a use that had already failed, so it has no bearing on whether the use passed."""

    step: Arc | FailedStep
    after: Severity  # the worst failure before it in the use


class ClassStep(NamedTuple):
    """A judged step whose stimulus carried data of a known class."""

    source: str  # a stimulus may carry other data in another state
    stimulus: str
    data_class: str
    worst: Severity | None = None  # None if it passed


class FailureGroup(NamedTuple):
    """What failures share if they are counted together: site, kind and severity."""

    site: Site
    kind: str
    severity: Severity


class Ending(StrEnum):
    """How a use came to its end."""

    WHOLE = "whole"  # followed from the start to an end
    FATAL = "fatal"  # ended by a failure
    CUT = "cut"  # by the start or the end of observation, or by the bench
    ABANDONED = "abandoned"  # observation went on, and the use never reached an end


class UseOutcome(NamedTuple):
    """How a use ended, its worst failure, and whether all of it was seen."""

    ending: Ending
    worst: Severity | None = None  # of the failures in it
    gap: bool = False  # events were lost during it

    @property
    def failed(self) -> bool:
        return self.worst is not None

    @property
    def passed(self) -> bool:
        return self.worst is None and self.ending is Ending.WHOLE and not self.gap

    @property
    def settled(self) -> bool:
        """Whether it counts towards a limit of uses. One that was merely cut short does not."""
        return self.gap or self.worst is not None or self.ending is Ending.WHOLE


@dataclass
class Tally:
    """All that the mathematics needs to know of some evidence.

    `failures` counts every failure. `failed_steps` counts what enters the testing chain, which
    can be fewer: a step fails once however many failures strike it. A use that has neither passed
    nor failed is incomplete. `incidents` counts failures that came together as one, by the worst.
    """

    passed_steps: Counter[Arc] = field(default_factory=Counter)
    failed_steps: Counter[FailedStep] = field(default_factory=Counter)
    failures: Counter[FailureGroup] = field(default_factory=Counter)
    uses: Counter[UseOutcome] = field(default_factory=Counter)
    failures_between_uses: Counter[Severity] = field(default_factory=Counter)  # part of `failures`
    untimed_failures: Counter[Severity] = field(default_factory=Counter)  # likewise; of tables
    class_steps: Counter[ClassStep] = field(default_factory=Counter)  # part of the steps above
    real_ms: float = 0
    simulated_ms: float = 0
    uses_known: bool = True  # False with a table of counts
    incidents: Counter[Severity] = field(default_factory=Counter)
    later_steps: Counter[LaterStep] = field(default_factory=Counter)  # part of the steps above
    unconfirmed_ms: float = 0  # of the time above: nothing shows that the application lived

    def credit(self, duration_ms: float, simulated: bool) -> None:
        if simulated:
            self.simulated_ms += duration_ms
        else:
            self.real_ms += duration_ms

    def add(self, other: "Tally") -> None:
        self.passed_steps.update(other.passed_steps)
        self.failed_steps.update(other.failed_steps)
        self.failures.update(other.failures)
        self.uses.update(other.uses)
        self.failures_between_uses.update(other.failures_between_uses)
        self.untimed_failures.update(other.untimed_failures)
        self.class_steps.update(other.class_steps)
        self.incidents.update(other.incidents)
        self.later_steps.update(other.later_steps)
        self.real_ms += other.real_ms
        self.simulated_ms += other.simulated_ms
        self.unconfirmed_ms += other.unconfirmed_ms
        self.uses_known &= other.uses_known

    @property
    def step_count(self) -> int:
        return self.passed_steps.total() + self.failed_steps.total()

    @property
    def passed_uses(self) -> int:
        return sum(count for outcome, count in self.uses.items() if outcome.passed)

    @property
    def failed_uses(self) -> int:
        return sum(count for outcome, count in self.uses.items() if outcome.failed)

    @property
    def incomplete_uses(self) -> int:
        return self.uses.total() - self.passed_uses - self.failed_uses
