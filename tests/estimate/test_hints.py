"""Hints at a cause: the test's arithmetic, how often it is wrong, and its memory."""

import random
from math import comb

import pytest

from holter.estimate.hints import FALSE_HINT_CHANCE, find_hints
from holter.evidence.circumstances import MAX_BINS, Aspect, Circumstances
from holter.views.hints import hint_text

VALUE, WAIT = Aspect("On", "set", "value", 1), Aspect("On", "set", "wait_ms")
CLASS, BEFORE = Aspect("On", "set", "data_class"), Aspect("On", "set", "step_before")


def simulated(seed, fails, uses=60):
    """Each use repeats one stimulus until it fails, or ends by chance."""
    generator, counts = random.Random(seed), Circumstances()
    for _ in range(uses):
        before, goes_on = "start", True
        while goes_on:
            value, wait_ms = generator.randrange(-500, 500), generator.randrange(10) * 100
            failed = fails(generator, value, wait_ms)
            label = "low" if value < 0 else "high"
            for pair in ((VALUE, value), (WAIT, wait_ms), (CLASS, label), (BEFORE, before)):
                counts.count(*pair, failed)
            before, goes_on = "set", not failed and generator.random() < 0.5
    return counts


def false_hints(runs):
    rates = (0.03, 0.1, 0.3, 0.6)
    counts = (simulated(n, lambda g, *_, n=n: g.random() < rates[n % 4]) for n in range(runs))
    return sum(bool(find_hints(each)) for each in counts)


def test_random_failures_seldom_give_a_hint():
    assert false_hints(400) <= 400 * FALSE_HINT_CHANCE


def test_the_p_value_is_exact_and_corrected_for_every_range_and_aspect():
    counts = Circumstances()
    for value in range(40):
        counts.count(VALUE, value, 10 <= value < 16)
        counts.count(CLASS, "odd" if value % 2 else "even", 10 <= value < 16)
    (hint,) = find_hints(counts)
    assert hint[:6] == (VALUE, (10, 15), 6, 6, 0, 34)
    assert hint.p_value == pytest.approx(2 * comb(41, 2) / comb(40, 6))


def test_a_wait_is_found_among_random_failures():
    counts = simulated(1, lambda g, _, wait_ms: wait_ms >= 800 or g.random() < 0.02)
    (hint,) = find_hints(counts)
    assert "had a wait of 800" in hint_text(hint)


def test_memory_is_level_and_parts_add_up_to_the_whole():
    generator, whole, parts = random.Random(1), Circumstances(), (Circumstances(), Circumstances())
    values = [generator.randrange(-(2**31), 2**31) >> (n % 2 * 20) for n in range(5000)]
    for number, value in enumerate(values):
        for counts in (whole, parts[number % 2]):
            counts.count(VALUE, value, value > 2**30)
    parts[1].add(parts[0])
    assert parts[1] == whole
    bins = whole.numbers[VALUE].bins.values()
    assert len(bins) <= MAX_BINS
    for each in bins:
        assert each.passed + each.failed == sum(each.low <= v <= each.high for v in values)
