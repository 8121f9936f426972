"""The evidence as it stands when only failures of some severity, or worse, count."""

from collections import Counter
from dataclasses import replace

from holter.core.severity import Severity
from holter.evidence.tally import Ending, FailedStep, Tally, UseOutcome
from holter.model.usage import Arc, UsageModel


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
        failures_between_uses=_from(least, tally.failures_between_uses),
        untimed_failures=_from(least, tally.untimed_failures),
        incidents=_from(least, tally.incidents),
        later_steps=Counter(),
    )
    for step, count in tally.failed_steps.items():
        counts_as = _step_from(least, step, model)
        if isinstance(counts_as, FailedStep):
            kept.failed_steps[counts_as] = count
        elif counts_as:
            kept.passed_steps[counts_as] += count
    for later, count in tally.later_steps.items():
        if later.after >= least and (counts_as := _step_from(least, later.step, model)):
            kept.later_steps[later._replace(step=counts_as)] += count
    for carried, count in tally.class_steps.items():
        lesser = carried.worst is not None and carried.worst < least
        kept.class_steps[carried._replace(worst=None) if lesser else carried] += count
    for outcome, count in tally.uses.items():
        kept.uses[outcome_from(least, outcome)] += count
    return kept


def _from(least: Severity, counts: Counter[Severity]) -> Counter[Severity]:
    return Counter({severity: count for severity, count in counts.items() if severity >= least})


def _step_from(
    least: Severity, step: Arc | FailedStep, model: UsageModel
) -> Arc | FailedStep | None:
    """A step with only lesser failures passes if it reached its target, and else is left out."""
    if isinstance(step, Arc) or step.severity >= least:
        return step
    arc = Arc(step.site.source or "", step.site.stimulus or "", step.resumed_at or "")
    return arc if arc in model.arc_index and step.site.target == arc.target else None


def outcome_from(least: Severity, outcome: UseOutcome) -> UseOutcome:
    """Forget a lesser failure. A use that it ended was cut short, and so is no pass."""
    if outcome.worst is None or outcome.worst >= least:
        return outcome
    ending = Ending.CUT if outcome.ending is Ending.FATAL else outcome.ending
    return UseOutcome(ending, None, outcome.gap)
