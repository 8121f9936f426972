"""Results by class of stimulus data."""

from collections import Counter
from typing import NamedTuple

from holter.evidence.tally import Tally
from holter.model.usage import UsageModel


class ClassResult(NamedTuple):
    """How the steps went whose data was drawn from one class."""

    data: str
    data_class: str
    probability: float | None  # among the classes of its data; None if the model lacks it
    runs: int  # judged steps that carried it, the failed ones included
    failures: int  # a step fails once

    def to_dict(self) -> dict[str, object]:
        return dict(zip(CLASS_COLUMNS, self, strict=True))


CLASS_COLUMNS = ("data", "class", "probability", "runs", "failures")


def class_results(model: UsageModel, tally: Tally) -> tuple[ClassResult, ...]:
    """Return a row for each class of the model, run or not, and then any that the model lacks."""
    probabilities = {
        (name, each.name): each.probability
        for name, classes in model.data.items()
        for each in classes
    }
    runs: Counter[tuple[str, str]] = Counter()
    failures: Counter[tuple[str, str]] = Counter()
    for step, count in tally.class_steps.items():
        key = (model.data_name(step.source, step.stimulus) or step.stimulus, step.data_class)
        runs[key] += count
        failures[key] += count * (step.worst is not None)
    return tuple(
        ClassResult(*key, probabilities.get(key), runs[key], failures[key])
        for key in dict.fromkeys([*probabilities, *sorted(runs)])
    )
