"""Which uses may count as passes. Nothing counts unless it is shown to meet every condition.

A pass must be whole, new, drawn from the profile being assessed (or observed, and consistent with
it), judged by the model being assessed, and checked by the same oracle and wiring as the rest.
A use that misses one of these is left out. Its failures count all the same.

Some evidence cannot be certified at all: if it mixes builds, has no model, may lack failures, or
comes from a device with no agent and a model that checks none of its outputs.
"""

from collections import Counter
from dataclasses import replace
from enum import StrEnum

from holter.evidence.evidence import UNKNOWN_ORACLE, UNNAMED_ORACLE, Evidence, Group, Origin
from holter.evidence.tally import Ending, Tally, UseOutcome
from holter.evidence.wiring import WiringBasis


class LeftOut(StrEnum):
    """Why a use is no pass, though it has not failed. The value is the reason in JSON."""

    CHOSEN = "chosen"
    CUT = "cut"
    LESSER_FAILURE = "lesser_failure"
    COPY = "copy"
    REPEATED = "repeated"
    OTHER_PROFILE = "other_profile"
    OFF_PROFILE = "off_profile"
    OTHER_MODEL = "other_model"
    NO_ORACLE = "no_oracle"
    OTHER_ORACLE = "other_oracle"
    OTHER_WIRING = "other_wiring"
    OTHER_RULES = "other_rules"


class Admission:
    """Decides for one body of evidence. `observed_fit` is whether field use passed the G-test."""

    def __init__(self, evidence: Evidence, observed_fit: bool = True) -> None:
        self._evidence, self._observed_fit = evidence, observed_fit
        self.oracle = _leading_oracle(evidence)
        self.wiring = leading_wiring(evidence)

    def left_out(self, group: Group) -> LeftOut | None:
        """Return why the group's passes do not count, or None if they do."""
        conditions = (
            (not group.repeated, LeftOut.REPEATED),
            (group.origin is not Origin.CHOSEN, LeftOut.CHOSEN),
            (not group.other_profile, LeftOut.OTHER_PROFILE),
            (group.origin is Origin.DRAWN or self._observed_fit, LeftOut.OFF_PROFILE),
        )
        unmet = (reason for is_met, reason in conditions if not is_met)
        return next(unmet, None) or self.other_bench(group)

    def other_bench(self, group: Group) -> LeftOut | None:
        """Return how the group's steps were checked otherwise than the rest, if they were."""
        if group.other_model:
            return LeftOut.OTHER_MODEL
        if group.wiring.rules != self.wiring.rules:
            return LeftOut.OTHER_RULES
        if group.wiring != self.wiring:
            return LeftOut.OTHER_WIRING
        if self.oracle in ("", UNKNOWN_ORACLE) or group.oracle in (self.oracle, UNNAMED_ORACLE):
            return None
        return LeftOut.NO_ORACLE if group.oracle in ("", UNKNOWN_ORACLE) else LeftOut.OTHER_ORACLE

    def admitted_total(self) -> Tally:
        """Return the sum of the tallies whose passes count."""
        total = Tally()
        for group, tally in self._evidence.tallies.items():
            if not self.left_out(group):
                total.add(tally)
        return total

    def checked_total(self) -> Tally:
        """Return the sum of all tallies, less the passed steps that were checked otherwise."""
        total = Tally()
        for group, tally in self._evidence.tallies.items():
            if self.other_bench(group):
                later = {k: n for k, n in tally.later_steps.items() if k.step in tally.failed_steps}
                tally = replace(tally, passed_steps=Counter(), later_steps=Counter(later))
            total.add(tally)
        return total


def is_in_doubt(use: UseOutcome) -> bool:
    """Whether the use may have failed unseen, so that it counts against certifying."""
    return use.gap or use.ending is Ending.ABANDONED


def builds_of(evidence: Evidence) -> tuple[str, ...]:
    """Return the builds that gave evidence. Beside others, an unnamed one is the empty string."""
    builds = {group.build for group in _groups_with_steps(evidence)}
    if evidence.from_text:  # a log may have hours and nothing else
        builds |= {g.build for g, tally in evidence.tallies.items() if g.build and tally.real_ms}
    return tuple(sorted(builds)) if any(builds) else ()


def can_be_certified(evidence: Evidence) -> bool:
    uses_known = all(tally.uses_known for tally in evidence.tallies.values())
    whole = evidence.model.written and uses_known and not evidence.problems
    return whole and len(builds_of(evidence)) <= 1 and not checks_nothing(evidence)


def checks_nothing(evidence: Evidence) -> bool:
    return leading_wiring(evidence).checks_nothing(evidence.model, evidence.profile)


def leading_wiring(evidence: Evidence) -> WiringBasis:
    """Return the latest wiring. Beside a run that had one, a run with none is left out."""
    wirings = [group.wiring for group in _groups_with_steps(evidence) if group.wiring.is_given]
    return wirings[-1] if wirings else WiringBasis()


def _leading_oracle(evidence: Evidence) -> str:
    """Return the latest oracle that has a name, or else the most that is known of one."""
    oracles = [group.oracle for group in _groups_with_steps(evidence)]
    vague = (UNNAMED_ORACLE, UNKNOWN_ORACLE, "")
    named = [oracle for oracle in oracles if oracle not in vague]
    return named[-1] if named else next((each for each in vague if each in oracles), "")


def _groups_with_steps(evidence: Evidence) -> list[Group]:
    return [g for g, tally in evidence.tallies.items() if tally.passed_steps or tally.failures]
