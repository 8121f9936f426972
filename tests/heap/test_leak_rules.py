"""The rules that find a leak, on heaps whose course is given by a formula."""

import random
from functools import cache

import pytest

from holter.estimate.heap import find_leak
from holter.evidence.evidence import Evidence
from holter.evidence.heap import BootHeap, HeapReading
from holter.judge.heap_watch import MAX_BOOTS, HeapWatch
from holter.judge.step_judge import StepJudge
from holter.model.unwritten import open_model

HEAP_BYTES = 200_000


def watch_boots(*lengths):
    judge = StepJudge(Evidence(open_model()), "")
    watch = HeapWatch(judge)
    for length in lengths:
        watch.begin_boot()
        for _ in range(length):
            if watch.is_due:
                watch.take(HEAP_BYTES)
            judge._settled_uses += 1
    return judge.evidence.heaps


@cache
def moments(length):
    return [reading.uses for reading in watch_boots(length)[0].readings]


def leak_in(used_bytes, length=3000):
    readings = (HeapReading(uses, HEAP_BYTES - used_bytes(uses)) for uses in moments(length))
    return find_leak(BootHeap("", "", tuple(readings)))


def test_readings_grow_rare_and_few_boots_are_kept():
    assert len(moments(3000)) < 180
    assert len(moments(100_000)) < 300
    assert moments(3000)[-1] > 2900
    boots = watch_boots(*[5] * 50, 30, *[5] * 50, 2)
    assert len(boots) == MAX_BOOTS
    assert (max(boot.uses for boot in boots), boots[-1].uses) == (29, 1)


@pytest.mark.parametrize("length", [21, 50, 101, 3000])
def test_an_even_leak_gives_its_rate_and_the_uses_left(length):
    leak = leak_in(lambda uses: 32 * uses, length)
    assert (leak.bytes_per_use, leak.uses_per_boot) == (32, HEAP_BYTES // 32)


def test_a_list_that_doubles_and_a_leak_that_begins_late_or_after_a_cache_are_found():
    for length in range(110, 3000, 97):
        assert leak_in(lambda uses: 4 << uses.bit_length(), length)
    assert leak_in(lambda uses: 16 * max(0, uses - 2400))
    leak = leak_in(lambda uses: 200 * min(uses, 700) + uses)
    assert leak.bytes_per_use == 1


def test_a_small_rare_leak_is_nearly_always_found_through_noise():
    def is_found(draw):
        strikes = [use for use in range(3000) if draw.random() < 0.01]
        return leak_in(lambda uses: 32 * sum(s < uses for s in strikes) + draw.choice([0, 16, 48]))

    assert sum(bool(is_found(random.Random(seed))) for seed in range(100)) >= 98


@pytest.mark.parametrize("length", [300, 1000, 3000])
def test_sound_heaps_show_no_leak(length):
    assert not leak_in(lambda uses: 500 * min(uses, 30), length)
    assert not leak_in(lambda uses: 50 * min(uses, length * 3 // 4), length)
    assert not leak_in(lambda uses: 9000 * (uses > length * 0.9), length)
    for period in range(2, length // 4, 7):
        assert not leak_in(lambda uses, period=period: 40 * (uses % period), length)
    for draw in map(random.Random, range(100)):
        assert not leak_in(lambda _, draw=draw: 16 * draw.randrange(100), length)
        filled = [draw.expovariate(1 / 20) for _ in range(20)]  # a cache of twenty keys
        assert not leak_in(lambda uses, filled=filled: 99 * sum(f < uses for f in filled), length)
