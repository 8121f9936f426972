"""Ways to choose the stimuli of a use. The device, not the generator, chooses their outcomes."""

import random
from bisect import bisect
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Generic, NamedTuple, TypeVar

from holter.model.usage import DataClass, UsageModel

_Item = TypeVar("_Item")


class Choice(NamedTuple):
    """What the harness is to do in one step: the stimulus, its data and the wait before it."""

    stimulus: str
    data: tuple[int, ...] = ()
    data_class: str | None = None
    wait_ms: int = 0  # for which the device is left alone first; with no stimulus, it only rests


# Given the state that the device is in, returns what to do next, or None to give up the use.
Walker = Callable[[str], Choice | None]


class Lottery(Generic[_Item]):
    """Draws with `random()` alone: Python keeps only that the same from version to version."""

    def __init__(self, weighted: Sequence[tuple[_Item, float]]) -> None:
        self._items = [item for item, weight in weighted if weight > 0]
        self._bounds = list(accumulate(weight for _, weight in weighted if weight > 0))

    def draw(self, generator: random.Random) -> _Item | None:
        if not self._items:
            return None
        return self._items[bisect(self._bounds, generator.random() * self._bounds[-1])]


class RandomUses:
    """Uses drawn from a profile. Each depends on the seed and its own number alone."""

    def __init__(self, model: UsageModel, profile: str, seed: int) -> None:
        self.model = model
        self._seed = seed
        self._has_waits = any(details.wait for details in model.details.values())
        probability = dict(zip(model.arcs, model.probabilities(profile), strict=True))
        self._stimuli = {
            state: Lottery([(s, sum(probability[arc] for arc in arcs)) for s, arcs in out.items()])
            for state, out in model.outcomes.items()
        }
        self._classes = {
            name: Lottery([(data_class, data_class.probability) for data_class in classes])
            for name, classes in model.data.items()
        }

    def generator(self, number: int) -> random.Random:
        return random.Random(f"{self._seed}/{number}")

    def walker(self, number: int) -> Walker:
        generator = self.generator(number)
        return lambda state: self.choose(state, generator)

    def choose(self, state: str, generator: random.Random) -> Choice | None:
        stimulus = self._stimuli[state].draw(generator)
        return None if stimulus is None else self.with_data(state, stimulus, generator)

    def with_data(self, state: str, stimulus: str, generator: random.Random) -> Choice:
        name = self.model.data_name(state, stimulus)
        data_class = None if name is None else self._classes[name].draw(generator)
        choice = drawn_from(stimulus, data_class, generator)
        wait_ms = self.wait_ms(state, stimulus, generator) if self._has_waits else 0
        return choice._replace(wait_ms=wait_ms) if wait_ms else choice

    def wait_ms(self, state: str, stimulus: str, generator: random.Random) -> int:
        arcs = self.model.outcomes[state].get(stimulus)
        if not (arcs and (wait := self.model.details_of(arcs[0]).wait)):
            return 0
        return wait.low_ms + int(generator.random() * (wait.high_ms - wait.low_ms + 1))


def drawn_from(stimulus: str, data_class: DataClass | None, generator: random.Random) -> Choice:
    if data_class is None:
        return Choice(stimulus)
    data = tuple(field[int(generator.random() * len(field))] for field in data_class.fields)
    return Choice(stimulus, data, data_class.name)
