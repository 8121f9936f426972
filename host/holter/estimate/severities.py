"""The evidence as it stands when only failures of some severity, or worse, count."""

from collections import Counter
from dataclasses import dataclass, replace

from holter.estimate.mtbf_hours import MtbfHours
from holter.estimate.testing_chain import ChainFigures
from holter.estimate.use_bound import UseBound
from holter.evidence.tally import Ending, Tally, UseOutcome
from holter.model.usage import Arc, UsageModel
from holter.severity import Severity


@dataclass(frozen=True)
class SeverityFigures:
    """The figures that count failures of one severity or worse."""

    failures: int
    failed_uses: int | None  # None with a table of counts, like the next two
    reliability: float | None  # the share that passed of the uses that the bound counts
    use_bound: UseBound | None
    testing_chain: ChainFigures
    single_use_mean: float
    mtbf_hours: MtbfHours


def counting_from(least: Severity, tally: Tally, model: UsageModel) -> Tally:
    """Return the tally without lesser failures. Their steps pass if they reached their targets."""
    if least is Severity.MINOR:
        return tally
    kept = replace(
        tally,
        passed_steps=tally.passed_steps.copy(),
        failed_steps=Counter(),
        failures=Counter({g: n for g, n in tally.failures.items() if g.severity >= least}),
        uses=Counter(),
        class_steps=Counter(),
        failures_between_uses=Counter(
            {
                severity: n
                for severity, n in tally.failures_between_uses.items()
                if severity >= least
            }
        ),
    )
    for step, count in tally.failed_steps.items():
        arc = Arc(step.site.source or "", step.site.stimulus or "", step.resumed_at or "")
        if step.severity >= least:
            kept.failed_steps[step] = count
        elif arc in model.arc_index and step.site.target == arc.target:
            kept.passed_steps[arc] += count
    for carried, count in tally.class_steps.items():
        lesser = carried.worst is not None and carried.worst < least
        kept.class_steps[carried._replace(worst=None) if lesser else carried] += count
    for outcome, count in tally.uses.items():
        kept.uses[outcome_from(least, outcome)] += count
    return kept


def outcome_from(least: Severity, outcome: UseOutcome) -> UseOutcome:
    """Forget a lesser failure. A use that it ended was cut short, and so is no pass."""
    if outcome.worst is None or outcome.worst >= least:
        return outcome
    ending = Ending.CUT if outcome.ending is Ending.FATAL else outcome.ending
    return UseOutcome(ending, None, outcome.gap)
