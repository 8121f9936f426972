"""Assessments of runs made by hand, with a history."""

from estimate.samples import CRITICAL, LINE, fail_step
from holter.assess.figures import assess
from holter.core.target import Target
from holter.evidence.evidence import Evidence, EvidenceFile, Failure, Group, Origin
from holter.evidence.tally import Ending, Site, UseOutcome

GROUP = Group("bench", "1.0", Origin.DRAWN)


def run_of(uses, failing=(), model=LINE, path="run.holter", seed=7, severity=CRITICAL, **details):
    """Each use takes a simulated hour, and crosses every arc or fails on the first."""
    evidence = Evidence(model, sources=[EvidenceFile(path, "ab" * 32, seed, "0.1.0")])
    tally, site = evidence.tallies[GROUP], Site(*model.arcs[0])
    for use in range(1, uses + 1):
        tally.simulated_ms += 3_600_000
        if use in failing:
            fail_step(tally, site, severity=severity)
            failure = Failure(
                site, "wrong state", severity, True, use=use, group=GROUP, path=path, **details
            )
            evidence.keep_failure(failure)
            evidence.count_use(GROUP, UseOutcome(Ending.FATAL, severity))
        else:
            tally.passed_steps.update(model.arcs)
            evidence.count_use(GROUP, UseOutcome(Ending.WHOLE))
    return evidence


def judged(evidence, **target):
    return assess(evidence, Target(**target), quick=True)
