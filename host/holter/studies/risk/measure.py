"""Complexity, coupling, probabilities and times, from the marks in a recording."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from holter.core.errors import InputError
from holter.core.text import counted
from holter.evidence.events import UNDECLARED
from holter.studies.risk.failure_modes import part_from
from holter.studies.risk.parts import Architecture, Behaviour, Pair, Scenario, part_name
from holter.studies.risk.traces import Activity, read_traces
from holter.tables.encoding import Warn
from holter.tables.names import quoted

_REASONS = {
    "gap": "with events missing",
    "unfinished": "not followed from the start to an end",
    "unmarked": "with no mark, or none of a scenario",
}


def measure(architecture: Architecture, path: Path, warn: Warn) -> tuple[Behaviour, dict[str, int]]:
    """Return the behaviour, and the numbers of uses left out, by the reason."""
    traces = read_traces(path)
    for warning in traces.warnings:
        warn(warning)
    seen = {name: each for name, each in traces.by_scenario.items() if name is not None}
    stated = {each.name: each.probability for each in architecture.stated.scenarios}
    if unnamed := traces.by_scenario.get(None):
        if seen or len(stated) > 1:
            traces.left_out["unmarked"] += unnamed.uses
        else:
            seen[next(iter(stated), "all")] = unnamed
    left_out = {reason: traces.left_out[reason] for reason in _REASONS}
    told = "; ".join(f"{counted(n, 'use')} {_REASONS[why]}" for why, n in left_out.items() if n)
    if not seen:
        cure = "Mark with holter_trace, as `holter demo --trace` does"
        raise InputError(f"no use can be measured ({told or 'it has none'}). {cure}", path)
    if told:
        warn(f"Left out of the measurement: {told}.")
    try:
        _check_names(architecture, seen)
        weights = _weights(stated, seen, warn)
    except ValueError as error:
        raise InputError(f"it does not fit {architecture.path}: {error}", path) from None
    return _behaviour(architecture, seen, weights), left_out


def cyclomatic_number(transitions: Collection[tuple[str, ...]]) -> int:
    """Return e - n + 2p for distinct (source, trigger, target), which form p separate pieces."""
    piece_of = {state: {state} for source, _, target in transitions for state in (source, target)}
    for source, _, target in transitions:
        if piece_of[source] is not piece_of[target]:
            joined = piece_of[source] | piece_of[target]
            piece_of |= dict.fromkeys(joined, joined)
    return len(transitions) - len(piece_of) + 2 * len(set(map(id, piece_of.values())))


def _check_names(architecture: Architecture, seen: Mapping[str, Activity]) -> None:
    connectors = dict.fromkeys(architecture.connectors)
    rated = {mode.part for mode in architecture.failure_modes}
    for scenario, activity in seen.items():
        marks = [(scenario,), *activity.transitions, *activity.messages]
        if any(UNDECLARED in names for names in marks):
            raise ValueError("a mark has a name that is not among the agent's responses")
        for component in sorted({names[0] for names in activity.transitions}):
            part_from(component, architecture.components, "component")
        for pair in activity.messages:
            if part_from(part_name(pair), connectors, "connector") not in rated:
                raise ValueError(f"{quoted(part_name(pair))} has no failure mode, so no severity")


def _weights(
    stated: dict[str, float], seen: Mapping[str, Activity], warn: Warn
) -> dict[str, float]:
    """Return the file's probabilities of the scenarios, or else their shares of the uses."""
    stated = stated or {name: activity.uses for name, activity in seen.items()}
    for name in seen:
        part_from(name, stated, "scenario")
    total = sum(stated[name] for name in seen)
    if not total:
        raise ValueError("it has only scenarios of probability 0")
    if unseen := [quoted(name) for name in stated if stated[name] and name not in seen]:
        warn(
            f"No use of {', '.join(unseen)} was measured: the rest are scaled from {total:g} to 1."
        )
    return {name: stated[name] / total for name in stated if name in seen}


def _behaviour(
    architecture: Architecture, seen: Mapping[str, Activity], weights: dict[str, float]
) -> Behaviour:
    # Each of these is a mean for one use, over the scenarios by their probability.
    messages: dict[Pair, float] = defaultdict(float)
    starts, ends, held_ms = (dict.fromkeys(architecture.components, 0.0) for _ in range(3))
    for name, weight in weights.items():
        activity = seen[name]
        share = weight / activity.uses
        for pair, count in activity.messages.items():
            messages[pair] += share * count
        for component in architecture.components:
            starts[component] += share * activity.starts[component]
            ends[component] += share * activity.ends[component]
            held_ms[component] += share * activity.held_ms[component]
    arrivals, departures = dict(starts), dict(ends)
    for (sender, receiver), mean in messages.items():
        departures[sender] += mean
        arrivals[receiver] += mean
    inside = [name for name, each in architecture.components.items() if not each.external]
    return Behaviour(
        tuple(_scenario(name, weight, seen[name], inside) for name, weight in weights.items()),
        {name: mean / sum(starts.values()) for name, mean in starts.items() if mean},
        {pair: mean / departures[pair[0]] for pair, mean in messages.items() if mean},
        {name: held_ms[name] / visits for name, visits in arrivals.items() if visits},
    )


def _scenario(name: str, weight: float, activity: Activity, inside: Iterable[str]) -> Scenario:
    charts = defaultdict(list)
    for names in activity.transitions:
        charts[names[0]].append(names[1:])
    return Scenario(
        name,
        weight,
        activity.time_ms / activity.uses,
        {each: cyclomatic_number(charts[each]) for each in inside if each in charts},
        {pair: count / activity.uses for pair, count in sorted(activity.messages.items())},
        activity.uses,
    )
