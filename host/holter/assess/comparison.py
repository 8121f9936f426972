"""Builds or devices side by side, and whether one is worse than the rest by more than chance."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from holter.assess import wording, worse
from holter.assess.verdict_counts import Sample, verdict_counts
from holter.core.errors import InputError
from holter.core.target import Target
from holter.core.text import counted
from holter.estimate.bounds import mtbf_upper
from holter.estimate.mtbf_hours import MtbfHours, mtbf_hours
from holter.estimate.severities import counting_from
from holter.evidence.evidence import Evidence
from holter.evidence.tally import Ending, Tally

By = Literal["build", "device"]
_MOST_ASSESSED = {"build": 200, "device": 20}
_NAMED = 5


@dataclass(frozen=True)
class Row:
    """The figures of one of the groups that are compared, such as a build or a device."""

    name: str  # empty if not known
    uses: int | None  # finished; None with a table of counts, like the next
    failed_uses: int | None
    crash_free: float | None  # the share of uses that no fatal failure ended, of any severity
    hours: float
    failures: int
    mtbf_hours: MtbfHours
    mtbf_upper_hours: float | None  # one-sided, like the lower bound; None with no timed failure
    p_uses: float | None  # corrected for the number of tests; None if there is no test
    p_rate: float | None
    worse: bool
    assessment: Any = field(repr=False)  # its own Assessment; None among very many

    @property
    def incidents(self) -> int:
        """The failures, with each burst taken as one. The MTBF and `p_rate` count these."""
        return self.mtbf_hours.incidents


@dataclass(frozen=True)
class Comparison:
    """The groups side by side, with a sentence on whether any is worse than the rest."""

    by: By
    rows: tuple[Row, ...]  # the worse ones first, then by name
    finding: str

    @property
    def failure_free(self) -> float | None:
        """The share of builds or devices with no failure that counts."""
        return sum(not row.failures for row in self.rows) / len(self.rows) if self.rows else None


def compare(
    evidence: Evidence, target: Target, by: By, assess: Callable[[Evidence], object]
) -> Comparison:
    """Test each build or device against all the others together."""
    if by not in _MOST_ASSESSED:
        raise InputError(f"evidence can be compared by build or by device, not by {by!r}")
    parts = _split(evidence, by)
    samples = [verdict_counts(part, target.severity).rejecting for part in parts.values()]
    by_uses, by_rate = _tests(evidence, samples)
    in_full = len(parts) <= _MOST_ASSESSED[by]
    rows = [
        _row(name, part, target, p_values, assess(part) if in_full else None)
        for (name, part), *p_values in zip(parts.items(), by_uses, by_rate, strict=True)
    ]
    rows.sort(key=lambda row: (not row.worse, row.name))
    return Comparison(by, tuple(rows), _finding(rows, by, target))


def breakdown_hint(evidence: Evidence) -> str | None:
    """Say that a comparison is to be had, if there is anything to compare."""
    sizes = {by: len(_split(evidence, by)) for by in ("build", "device")}
    several = {by: size for by, size in sizes.items() if size > 1}
    if not several:
        return None
    held = " and ".join(counted(size, by) for by, size in several.items())
    return f"The evidence has {held}: {' or '.join(f'--by {by}' for by in several)} compares them."


def _split(evidence: Evidence, by: str) -> dict[str, Evidence]:
    """Problems and the link's gaps are not known by part, so each part bears them all."""
    parts: defaultdict[str, Evidence] = defaultdict(
        lambda: Evidence(
            evidence.model,
            evidence.profile,
            link=evidence.link,
            rests=evidence.rests,
            warnings=evidence.problems,
            problems=evidence.problems,
            sources=evidence.sources,
        )
    )
    for group, tally in evidence.tallies.items():
        if tally.passed_steps or tally.failures or tally.real_ms or tally.simulated_ms:
            parts[getattr(group, by)].tallies[group] = tally
    for failure in evidence.failures:
        parts[getattr(failure.group, by)].failures.append(failure)
    for boot in evidence.heaps:
        if getattr(boot, by) in parts:
            parts[getattr(boot, by)].heaps.append(boot)
    return parts


def _tests(evidence: Evidence, samples: list[Sample]) -> list[worse.PValues]:
    tallies = evidence.tallies.values()
    untested: worse.PValues = [None] * len(samples)
    uses_known = all(tally.uses_known for tally in tallies)
    two_clocks = any(t.real_ms for t in tallies) and any(t.simulated_ms for t in tallies)
    return worse.corrected(
        worse.p_values_by_uses(samples) if uses_known else untested,
        untested if two_clocks else worse.p_values_by_rate(samples),
    )


def _row(
    name: str, part: Evidence, target: Target, p_values: list[float | None], assessment: object
) -> Row:
    whole = part.total()
    total = counting_from(target.severity, whole, part.model)
    mtbf, failures = mtbf_hours(total, target.confidence), total.failures.total()
    hours = mtbf.real_hours + mtbf.simulated_hours
    untimed = sum(n for s, n in whole.untimed_failures.items() if s >= target.severity)
    timed = max(0, mtbf.incidents - untimed)
    return Row(
        name=name,
        uses=total.passed_uses + total.failed_uses if total.uses_known else None,
        failed_uses=total.failed_uses if total.uses_known else None,
        crash_free=_crash_free(whole),
        hours=hours,
        failures=failures,
        mtbf_hours=mtbf,
        mtbf_upper_hours=mtbf_upper(hours, timed, target.confidence) if hours and timed else None,
        p_uses=p_values[0],
        p_rate=p_values[1],
        worse=any(p is not None and p <= 1 - target.confidence for p in p_values),
        assessment=assessment,
    )


def _crash_free(tally: Tally) -> float | None:
    uses = tally.passed_uses + tally.failed_uses
    fatal = sum(count for use, count in tally.uses.items() if use.ending is Ending.FATAL)
    return 1 - fatal / uses if uses and tally.uses_known else None


def _finding(rows: list[Row], by: By, target: Target) -> str:
    if len(rows) < 2:
        return f"The evidence has {counted(len(rows), by)}, so there is nothing to compare."
    if all(row.p_uses is None and row.p_rate is None for row in rows):
        return f"The {by}s have no sampled uses or like hours by which to compare them."
    names = [wording.one_line(row.name or "unnamed", 40) for row in rows if row.worse]
    if not names:
        return f"No {by} is worse than the rest by more than chance. That does not show them equal."
    more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
    return (
        f"Worse than the rest by more than chance, with {wording.percent(target.confidence)}"
        f" confidence: {', '.join(names[:_NAMED])}{more}."
    )
