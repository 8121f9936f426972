"""What a usage model implies, before any test is run (Whittaker and Poore 1993; Prowell 2000).

N = (I − Q)⁻¹ holds the mean visits to each state, from each state, until the use ends. It is
never held whole.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from holter.core.errors import InputError
from holter.model.chain import UsageChain
from holter.model.cover import Cover, random_cover
from holter.model.duration import use_duration_s
from holter.model.sensitivity import occupancy_sensitivity, use_length_sensitivity
from holter.model.solve import Vector, inverse_diagonal, solve
from holter.model.step_figures import arc_figures, stimulus_figures
from holter.model.usage import DEFAULT_PROFILE, UsageModel
from holter.tables.names import quoted, suggestion

if TYPE_CHECKING:
    import pandas as pd

# Above these, figures that cost a solve for each state or stimulus wait to be asked for.
MAX_STATES_IN_FULL = 2000
MAX_ARCS_IN_FULL = 50_000
MAX_SHARED_STIMULI_IN_FULL = 200

Figures = Mapping[str, Vector]


@dataclass(frozen=True, eq=False)
class ModelStatistics:
    """Figures by name, each an array in the order of `model.states`, `model.arcs` or `stimuli`.

    A figure that was not computed is NaN; the wait for what never happens is infinite.
    """

    model: UsageModel
    profile: str
    full: bool  # whether every costly figure was computed
    use_length_mean: float
    use_length_variance: float
    entropy_bits: float  # per hop of the chain, restart hops included
    entropy_bits_per_use: float
    stimuli: tuple[str, ...]
    state_figures: Figures
    arc_figures: Figures
    stimulus_figures: Figures
    most_moved_states: tuple[str | None, ...]  # for each arc, whose `occupancy_sensitivity` it is
    cover: Cover
    passage_to: str | None = None  # the state that `steps_to_target` leads to
    use_duration_s: float | None = None  # the mean; None if the model states no time

    def to_dict(self) -> dict[str, Any]:
        """Return plain values for JSON, with None for what is not finite."""
        model = self.model
        return {
            "name": model.name,
            "profile": self.profile,
            "profiles": list(model.profiles),
            "start": model.start,
            "ends": [state for state in model.states if state in model.ends],
            "use_length": {"mean": self.use_length_mean, "variance": self.use_length_variance},
            "use_duration_s": self.use_duration_s,
            "entropy": {"bits": self.entropy_bits, "bits_per_use": self.entropy_bits_per_use},
            "cover": self.cover.to_dict(),
            "passage_to": self.passage_to,
            "states": dict(zip(model.states, _records(self.state_figures), strict=True)),
            "arcs": [
                {"from": source, "stimulus": name, "to": target, **record, "most_moved": state}
                for (source, name, target), record, state in zip(
                    model.arcs, _records(self.arc_figures), self.most_moved_states, strict=True
                )
            ],
            "stimuli": dict(zip(self.stimuli, _records(self.stimulus_figures), strict=True)),
            "tables": [table.to_dict() for table in model.tables],
            "warnings": list(model.warnings),
        }

    def states_frame(self) -> "pd.DataFrame":
        return _frame({"state": self.model.states}, self.state_figures).set_index("state")

    def arcs_frame(self) -> "pd.DataFrame":
        columns = zip(*self.model.arcs, strict=True)
        names = dict(zip(("from", "stimulus", "to"), columns, strict=True))
        moved = np.array(self.most_moved_states, dtype=object)
        return _frame(names, self.arc_figures).assign(most_moved=moved)

    def stimuli_frame(self) -> "pd.DataFrame":
        return _frame({"stimulus": self.stimuli}, self.stimulus_figures).set_index("stimulus")


def describe(
    model: UsageModel,
    profile: str = DEFAULT_PROFILE,
    *,
    full: bool = False,
    passage_to: str | None = None,
) -> ModelStatistics:
    """Return the model's statistics. With `full`, none is left out however large the model.

    `passage_to` adds the mean steps from every state to that one.
    """
    chain = UsageChain(model, profile)
    passage = {}
    if passage_to is not None:
        steps = mean_first_passage(model, passage_to, profile)
        passage["steps_to_target"] = np.array(list(steps.values()))
    stimuli = {name: n for n, name in enumerate(dict.fromkeys(a.stimulus for a in model.arcs))}
    stimulus_of_arc = np.array([stimuli[arc.stimulus] for arc in model.arcs])
    small = chain.state_count <= MAX_STATES_IN_FULL and len(model.arcs) <= MAX_ARCS_IN_FULL
    few_shared = int((np.bincount(stimulus_of_arc) > 1).sum()) <= MAX_SHARED_STIMULI_IN_FULL
    by_state, by_stimulus = full or small, full or (small and few_shared)
    taken = chain.probabilities > 0
    bits_per_use = abs(float(chain.arc_visits[taken] @ np.log2(chain.probabilities[taken])))
    with np.errstate(divide="ignore", over="ignore"):  # what never happens is waited for for ever
        arcs = arc_figures(chain, by_state)
        slopes, most_moved = _sensitivities(chain, by_state)
        return ModelStatistics(
            model=model,
            profile=profile,
            full=by_stimulus,
            use_length_mean=chain.use_length_mean,
            use_length_variance=chain.use_length_variance,
            entropy_bits=bits_per_use / float(chain.visits.sum()),
            entropy_bits_per_use=bits_per_use,
            stimuli=tuple(stimuli),
            state_figures=_state_figures(chain, by_state) | passage,
            arc_figures={"probability": chain.probabilities} | arcs | slopes,
            stimulus_figures=stimulus_figures(chain, stimulus_of_arc, arcs, by_stimulus),
            most_moved_states=most_moved,
            cover=random_cover(chain, arcs["probability_per_use"]),
            passage_to=passage_to,
            use_duration_s=use_duration_s(chain),
        )


def mean_first_passage(
    model: UsageModel, target: str, profile: str = DEFAULT_PROFILE
) -> dict[str, float]:
    """Return the mean hops from every state to `target`: m_i = 1 + Σ_{k≠target} p_ik m_k.

    The restart from an end to the start counts as a hop. From the target itself, this is the
    time to return.
    """
    chain = UsageChain(model, profile)
    if target not in chain.state_index:
        hint = suggestion(target, model.states)
        raise InputError(f"the model has no state {quoted(target)}{hint}")
    index = chain.state_index[target]
    if chain.visits[index] == 0:
        raise InputError(f"no use reaches {quoted(target)} in the profile {quoted(profile)}")
    # Split at the end of the use: solving the whole cycle would lose a rare target's digits.
    arrives = chain.targets == index
    avoiding = chain.transient(chain.probabilities * ~arrives)
    ends_elsewhere = chain.finishes & ~arrives
    restarts = ends_elsewhere & chain.is_end[chain.targets]
    hops, hit, missed = (
        solve(avoiding, chain.per_state(chain.probabilities * weights))
        for weights in (1.0 + restarts, arrives, ends_elsewhere)
    )
    from_start = 0 if index == 0 else hops[0] / hit[0]
    passage = np.where(chain.is_end, 1 + from_start, hops + missed * from_start)
    return dict(zip(model.states, passage.tolist(), strict=True))


def _state_figures(chain: UsageChain, full: bool) -> dict[str, Vector]:
    visits = chain.visits
    diagonal = np.full(chain.state_count, np.nan)
    if full:
        diagonal = inverse_diagonal(chain.transient(chain.probabilities))
    # Every use is at the start, and none is twice at an end: those need no further solve.
    diagonal[0] = visits[0]
    diagonal[chain.is_end] = 1
    chance = np.minimum(visits / diagonal, 1)
    # Wald's identity: the uses up to the first that visits a state take (hops per use) / chance
    # hops in all, of which those from the state to the next start come after the visit.
    to_first_visit = visits.sum() / chance - (chain.steps_left + chain.is_end.any())
    to_first_visit[0] = 0
    return {
        "occupancy": chain.occupancy,
        "visits_per_use": visits,
        "visits_variance": np.maximum(visits * (2 * diagonal - 1 - visits), 0),
        "probability_per_use": chance,
        "steps_between_visits": 1 / chain.occupancy,
        "uses_until_visit": 1 / visits,
        "steps_to_first_visit": to_first_visit,
    }


def _sensitivities(
    chain: UsageChain, full: bool
) -> tuple[dict[str, Vector], tuple[str | None, ...]]:
    slopes = np.full(len(chain.sources), np.nan)
    names: tuple[str | None, ...] = (None,) * len(slopes)
    if full:
        slopes, states = occupancy_sensitivity(chain)
        moved = zip(slopes, states, strict=True)
        names = tuple(chain.model.states[state] if slope else None for slope, state in moved)
    length = use_length_sensitivity(chain)
    return {"use_length_sensitivity": length, "occupancy_sensitivity": slopes}, names


def _records(figures: Figures) -> list[dict[str, float | None]]:
    columns = [
        [value if math.isfinite(value) else None for value in column.tolist()]
        for column in figures.values()
    ]
    return [dict(zip(figures, row, strict=True)) for row in zip(*columns, strict=True)]


def _frame(names: Mapping[str, Sequence[str]], figures: Figures) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame({**names, **figures})
