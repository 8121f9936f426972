"""A model made of the arcs that were seen, for evidence that came with none."""

from collections import Counter
from dataclasses import replace

from holter.evidence.events import UNDECLARED
from holter.evidence.evidence import Evidence
from holter.evidence.tally import Tally
from holter.model.unwritten import NAME, OpenModel, model_of_counts
from holter.model.usage import Arc

NO_MODEL = "there is no model"
CAVEAT = (
    "There is no model, so a wrong state or response is no failure. The predicted reliability and"
    " the coverage are of the arcs and the profile that were observed."
)


def arcs_taken(tally: Tally) -> Counter[Arc]:
    """Return the steps, passed or failed, whose whole arc is known."""
    taken = +tally.passed_steps
    for step, count in tally.failed_steps.items():
        source, stimulus, target = step.site
        if source and stimulus and target:
            taken[Arc(source, stimulus, target)] += count
    return taken


def with_observed_model(evidence: Evidence) -> Evidence:
    """Give evidence that has no model one made of what was seen, to compute with."""
    if not isinstance(evidence.model, OpenModel):
        return evidence
    start = evidence.model.start or UNDECLARED
    model = model_of_counts(NAME, start, arcs_taken(evidence.total()), written=False)
    hours_only = evidence.from_text and not evidence.total().step_count  # as the basis says
    return replace(evidence, model=replace(model, warnings=() if hours_only else (CAVEAT,)))
