"""Made-up models, and the bytes that a sound device would send while it walks through them."""

import random
from dataclasses import replace
from itertools import count, islice

from holter.model.usage import Arc, ArcDetails, Expectation, UsageModel
from holter.sources.agent.frames import encode_frame, zigzag

STIMULI = ("a", "b", "c", "d", "stop")
_CHANCES = (0.4, 0.25, 0.2, 0.1, 0.05)
_TAG = 2


def random_model(state_count, seed=1):
    """Each state has four arcs on and one to the end, so a use has 20 steps on average."""
    generator, arcs = random.Random(seed), []
    for state in range(state_count):
        onward = [(state + 1) % state_count, *(generator.randrange(state_count) for _ in range(3))]
        targets = [*(f"s{target}" for target in onward), "end"]
        arcs += [Arc(f"s{state}", *pair) for pair in zip(STIMULI, targets, strict=True)]
    return UsageModel("random", "s0", tuple(arcs), {"default": _CHANCES * state_count})


def with_responses(model):
    """Have every arc expect the response `level`, which a `Device` then gives in every step."""
    details = ArcDetails(expect=(Expectation("level", 0, 1000),))
    return replace(model, details=dict.fromkeys(model.arcs, details))


def walk(model, seed=1):
    """Yield the arcs of one use after another, for ever."""
    generator, state = random.Random(seed), model.start
    while True:
        for stimulus in generator.choices(STIMULI, _CHANCES, k=1000):
            (arc,) = model.outcomes[state][stimulus]
            yield arc
            state = model.start if arc.target == "end" else arc.target


class Device:
    """Speaks as an agent does on a listen-only wire. Its steps are 100 ms apart."""

    def __init__(self, model):
        self.model = model
        self.events = self.time_ms = self.failures = 0
        self._states = {state: number for number, state in enumerate(model.states, 1)}
        self._stimuli = {stimulus: number for number, stimulus in enumerate(STIMULI, 1)}
        self._responses = ["level"] if model.details else []
        self._random = random.Random(1)

    def hello(self):
        names = ["device", "build", "", "", *self.model.states, *STIMULI, *self._responses]
        frames = [self._frame(2, index, *name.encode()) for index, name in enumerate(names)]
        return self.status() + b"".join(frames) + self.batch([(0x3000, 0, 0)])

    def status(self):
        ring = (self.events % (1 << 29), 0, 0, 4096, self.time_ms % (1 << 30))
        sizes = (4, len(self._states), len(STIMULI), len(self._responses))
        return self._frame(1, 1, 1, 0, 0, *ring, *sizes, 0)

    def record(self, arc, gap_ms=100):
        return self._stimuli[arc.stimulus], self._states[arc.target], gap_ms

    def step(self, arc):
        """Return the records of a step. With responses, one in 10,000 is out of its limits."""
        if not self._responses:
            return [self.record(arc)]
        level = self._random.randrange(1000) if self._random.randrange(10_000) else 2000
        self.failures += level > 1000
        return [(0x1001, zigzag(level), 98), self.record(arc, gap_ms=2)]

    def batch(self, records):
        """Return the frame of some records, each with its time since the one before."""
        numbers = [number % (1 << 30) for record in records for number in record]
        numbers[2] = (numbers[2] + self.time_ms) % (1 << 30)
        frame = self._frame(0, self.events % (1 << 20), *numbers)
        self.events += len(records)
        self.time_ms += sum(record[2] for record in records)
        return frame

    def reads(self, arcs):
        """Yield the steps in batches of 32 events, with a status after every 1,600 steps."""
        for _ in count():
            records = [record for arc in islice(arcs, 1600) for record in self.step(arc)]
            if not records:
                return
            batches = [self.batch(records[i : i + 32]) for i in range(0, len(records), 32)]
            yield b"".join(batches) + self.status()

    def _frame(self, kind, *numbers):
        return encode_frame([_TAG * 8 + kind, *numbers], b"~")
