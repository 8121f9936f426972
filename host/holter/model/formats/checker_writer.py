"""One use as an absorbing Markov chain, for the model checkers PRISM and Storm.

States are numbered as in `model.states`. A model with no end gets one state more, which stands
for the return to the start.
"""

import re

from holter.core.text import printable
from holter.model.usage import UsageModel

MOST_LABELLED_STATES = 1000  # a checker keeps, for each label, a bit for every state


def prism_transitions(model: UsageModel, profile: str) -> str:
    rows = _rows(model, profile)
    lines = [
        f"{source} {target} {p!r}" for source, row in enumerate(rows) for target, p in row.items()
    ]
    return "\n".join([f"{len(rows)} {len(lines)}", *lines, ""])


def prism_labels(model: UsageModel, profile: str) -> str:
    labels = _labels(model)
    names = dict.fromkeys(["init", "deadlock", "end", *(name for row in labels for name in row)])
    numbers = {name: str(number) for number, name in enumerate(names)}
    lines = [" ".join(f'{number}="{name}"' for name, number in numbers.items())]
    for state, row in enumerate(labels):
        if row:
            lines.append(f"{state}: {' '.join(numbers[name] for name in row)}")
    return "\n".join([*lines, ""])


def storm_text(model: UsageModel, profile: str) -> str:
    rows, names = _rows(model, profile), (*model.states, "(back at the start)")
    lines = ["@type: DTMC", "@parameters", "", "@reward_models", "steps"]
    lines += ["@nr_states", str(len(rows)), "@nr_choices", str(len(rows)), "@model"]
    for state, (row, labels) in enumerate(zip(rows, _labels(model), strict=True)):
        lines.append(" ".join([f"state {state} [{int('end' not in labels)}]", *labels]))
        lines += [f"// {printable(names[state])}", "\taction 0"]
        lines += (f"\t\t{target} : {p!r}" for target, p in row.items())
    return "\n".join([*lines, ""])


def _rows(model: UsageModel, profile: str) -> list[dict[int, float]]:
    index = {state: number for number, state in enumerate(model.states)}
    arrival = index if model.ends else index | {model.start: len(index)}
    rows: list[dict[int, float]] = [{} for _ in range(len(index) + (not model.ends))]
    for arc, probability in zip(model.arcs, model.probabilities(profile), strict=True):
        if probability > 0:
            row, target = rows[index[arc.source]], arrival[arc.target]
            row[target] = min(row.get(target, 0.0) + float(probability), 1.0)
    return [dict(sorted(row.items())) or {state: 1.0} for state, row in enumerate(rows)]


def _labels(model: UsageModel) -> list[list[str]]:
    labels = [["end"] * (state in model.ends) for state in model.states]
    labels[0].append("init")
    if len(labels) <= MOST_LABELLED_STATES:
        for number, state in enumerate(model.states):
            labels[number].append(f"s{number}_{re.sub(r'[^A-Za-z0-9]', '_', state[:60])}")
    return labels if model.ends else [*labels, ["end"]]
