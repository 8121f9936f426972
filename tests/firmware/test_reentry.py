"""The ring's own source on CPython, interrupted before each of its opcodes in turn."""

import functools
import itertools
import sys
from types import SimpleNamespace

import pytest

from support import ROOT

LOST = 0x3003
CAPACITY = 16


@pytest.fixture
def ring_class(monkeypatch):
    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(const=int))
    names = {}
    exec(compile((ROOT / "firmware" / "holter_ring.py").read_text(), "ring", "exec"), names)
    return names["Ring"]


def interrupted(work, interrupts):
    """Do the work, calling `interrupts[n]` before opcode n. Return how many opcodes there were."""
    opcodes = itertools.count()

    def trace(frame, event, _):
        if frame.f_code.co_filename != "ring":
            return None
        frame.f_trace_opcodes = True
        if event == "opcode" and (interrupt := interrupts.get(next(opcodes))):
            sys.call_tracing(interrupt, ())
        return trace

    before = sys.gettrace()
    sys._getframe().f_trace_opcodes = True  # Python 3.12 wants this before settrace
    sys.settrace(trace)
    try:
        work()
    finally:
        sys.settrace(before)
    return next(opcodes)


class Trial:
    def __init__(self, ring_class, held, urgent=False):
        self.ring = ring_class(CAPACITY, lambda: self.count)
        self.ring._oldest = self.ring._next = 2**29 - held - 1  # about to wrap
        self.count = 0
        self.taken = []
        self.urgent = False
        self.put(held)
        self.urgent = urgent

    def put(self, times=1):
        for _ in range(times):
            self.count += 1
            self.ring._put(self.count, -self.count, self.urgent)

    def take(self, count):
        ring = self.ring
        slots = [(ring._oldest + offset) % CAPACITY for offset in range(count)]
        self.taken += [(ring._codes[slot], ring._values[slot]) for slot in slots]
        ring._release(count)

    def check(self):
        """Every event is there once and whole, or is counted as lost."""
        for _ in range(2):
            assert self.ring.pending() < CAPACITY
            self.take(self.ring.pending())
            self.ring._mark_loss()
        kept = [(code, value) for code, value in self.taken if code != LOST]
        lost = sum(value for code, value in self.taken if code == LOST)
        assert all(code == -value > 0 for code, value in kept)
        assert len(set(kept)) == len(kept) == self.count - lost
        assert not any(self.ring._codes)
        assert self.ring._room
        return lost


def each_point(attempt):
    """Try every point, up to the first that the work does not reach."""
    points = next(point for point in itertools.count() if attempt(point) <= point)
    assert points > 20


@pytest.mark.parametrize("urgent", [False, True])
@pytest.mark.parametrize("burst", [1, 2, 20])
@pytest.mark.parametrize("held", [0, 9, 10, 11, 14])
def test_an_interrupt_at_every_point_of_recording(ring_class, held, burst, urgent):
    def attempt(point):
        trial = Trial(ring_class, held, urgent)
        opcodes = interrupted(trial.put, {point: lambda: trial.put(burst)})
        lost = trial.check()
        assert urgent or lost == max(0, trial.count - 11)
        return opcodes

    each_point(attempt)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("held", [0, 9, 11])
def test_two_interrupts_at_every_pair_of_points(ring_class, held, nested):
    def attempt(first, second):
        trial = Trial(ring_class, held)
        reached = [0]

        def inner():
            reached[0] = interrupted(trial.put, {second: trial.put})

        if nested:
            opcodes = interrupted(trial.put, {first: inner})
        else:
            opcodes = interrupted(trial.put, {first: trial.put, first + 1 + second: trial.put})
            reached[0] = opcodes - first - 1
        assert trial.check() == max(0, trial.count - 11)
        return opcodes, reached[0]

    def attempt_all(first):
        attempts = enumerate(attempt(first, second) for second in itertools.count())
        return next(opcodes for second, (opcodes, reached) in attempts if reached <= second)

    each_point(attempt_all)


@pytest.mark.parametrize("urgent", [False, True])
@pytest.mark.parametrize("burst", [1, 20])
def test_an_interrupt_at_every_point_of_freeing_and_marking_a_loss(ring_class, burst, urgent):
    def attempt(point):
        trial = Trial(ring_class, 14, urgent)

        def main_loop():
            trial.take(5)
            trial.ring._mark_loss()

        opcodes = interrupted(main_loop, {point: lambda: trial.put(burst)})
        trial.check()
        return opcodes

    each_point(attempt)


@pytest.fixture
def native_ring(ring_class, monkeypatch):
    """The source of the native `transition`, on a ring whose names are their own numbers."""

    class Agent(ring_class):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self._stimuli = self._states = SimpleNamespace(get=lambda number, _: number)

    monkeypatch.setitem(sys.modules, "holter_agent", SimpleNamespace(Agent=Agent))
    sys.modules["micropython"].native = lambda function: function
    names = {}
    exec(compile((ROOT / "firmware" / "native_agent.py").read_text(), "ring", "exec"), names)
    return names["NativeAgent"]


class NativeTrial(Trial):
    def put(self, times=1):
        for _ in range(times):
            self.count += 1
            self.ring.transition(self.count, -self.count)


@pytest.mark.parametrize("bursts", [(1, 0), (2, 0), (20, 0), (1, 1), (2, 2)])
@pytest.mark.parametrize("held", [0, 9, 10, 11])
def test_interrupts_at_every_point_of_the_native_transition(native_ring, held, bursts):
    def attempt(point):
        for gap in range(1, 40) if bursts[1] else [1]:
            trial = NativeTrial(native_ring, held)
            first, second = (functools.partial(trial.put, burst) for burst in bursts)
            opcodes = interrupted(trial.put, {point: first, point + gap: second})
            assert trial.check() == max(0, trial.count - 11)
        return opcodes

    each_point(attempt)
