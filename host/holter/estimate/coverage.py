"""How much of the model the evidence has touched, counted on its states and arcs as written."""

from dataclasses import dataclass

import numpy as np

from holter.estimate.arc_counts import ArcCounts
from holter.estimate.reach import arcs_in_profile
from holter.evidence.tally import Tally
from holter.model.chain import UsageChain
from holter.model.folding import by_written_arc, by_written_state, never_passed
from holter.model.usage import Arc


@dataclass(frozen=True)
class Coverage:
    """How many of the model's states and arcs the test has reached."""

    states_visited: int
    state_count: int
    arcs_crossed: int  # by a passed or a failed step
    arc_count: int
    never_passed: tuple[Arc, ...]  # among the arcs that the profile can draw
    arcs_outside_profile: int

    @property
    def states(self) -> float:
        return self.states_visited / self.state_count

    @property
    def arcs(self) -> float:
        return self.arcs_crossed / self.arc_count


def coverage(chain: UsageChain, counts: ArcCounts, tally: Tally) -> Coverage:
    """Count states and arcs. A failed step crosses its arc, but need not reach the target."""
    visited = np.zeros(chain.state_count, dtype=np.bool_)
    passed = counts.passed > 0
    visited[chain.sources[passed]] = visited[chain.targets[passed]] = True
    for step in tally.failed_steps:
        for state in (step.site.source, step.resumed_at):
            if state is not None and state in chain.state_index:
                visited[chain.state_index[state]] = True
    in_profile = arcs_in_profile(chain)
    model = chain.model
    visits, crossings = by_written_state(model, visited), by_written_arc(model, counts.crossed)
    return Coverage(
        states_visited=int(np.count_nonzero(visits)),
        state_count=len(visits),
        arcs_crossed=int(np.count_nonzero(crossings)),
        arc_count=len(crossings),
        never_passed=never_passed(model, in_profile, passed),
        arcs_outside_profile=int((by_written_arc(model, in_profile) == 0).sum()),
    )
