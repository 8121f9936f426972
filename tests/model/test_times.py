"""A model's times: how they are read and written, and which are refused."""

import random

import pytest

import holter
from holter.core.times import parse_time_ms, time_text
from holter.model.formats.toml import model_to_toml, parse_model
from holter.model.usage import Arc, Expectation
from timed_models import SAMPLE, TIMER, model_of


def test_the_sample_keeps_its_meaning_and_is_written_back_whole():
    model = holter.read_model(SAMPLE)
    times = [
        (d.wait, d.after, d.silent, d.restarts_clock) for d in map(model.details_of, model.arcs)
    ]
    assert times == [
        ((60_000, 180_000), None, False, True),
        ((4000, 4000), None, False, True),
        (None, None, True, False),
        ((0, 500), None, False, False),
        (None, (29_000, 31_000), False, True),
    ]
    assert model.details[Arc("Dark", "press", "Lit")].expect == (Expectation("lamp", 1, 1, 20),)
    assert parse_model(model_to_toml(model)) == model


@pytest.mark.parametrize(
    ("text", "time_ms"),
    [("2000us", 2), ("3000 µs", 3), ("1.001s", 1001), (" 1.5 MIN", 90_000), ("2d", 172_800_000)],
)
def test_units(text, time_ms):
    assert parse_time_ms(text) == time_ms


def test_every_time_reads_back_from_its_text():
    draw = random.Random(1)
    for _ in range(2000):
        time_ms = draw.randrange(400) * draw.choice([1, 7, 1000, 1001, 60_000, 86_400_000])
        assert parse_time_ms(time_text(time_ms)) == time_ms


@pytest.mark.parametrize(
    ("arcs", "cause"),
    [
        (["A go B wait = 5"], 'write "5ms" or "5s"'),
        (['A go B wait = "-1s"'], "takes a time"),
        (['A go B wait = "nans"'], "takes a time"),
        (["A go B wait = true"], "takes a time"),
        (['A go B wait = "1e99999d"'], "at most 366d"),
        (['A go B wait = "1500us"'], "whole number of milliseconds"),
        (['A go B wait = ["2s", "1s"]'], "shorter time first"),
        (['A go B wait = ["2s"]'], "two times"),
        (['A go B after = "30s"'], '["28.5s", "31.5s"]'),
        (['A go B after = ["1s", "1000ms"]'], "no timer is exact"),
        (["A go B expect = { x = { within = 20 } }"], "'within' needs a unit"),
        (['A go B silent = "yes"'], "true or false"),
        (["A go B silent = true"], "only for a self-loop"),
        (["A go B restarts_clock = false"], "only for a self-loop"),
        (["A x A silent = true, restarts_clock = true", "A go B"], "cannot restart"),
        ([f'{TIMER}, wait = "1ms"'], "cannot have a 'wait'"),
        ([f'{TIMER}, data = "pin"'], "cannot carry 'data'"),
        (['A x A after = ["1s", "2s"], silent = true', "A go B"], "nothing would show"),
        (['A x A after = ["1s", "2s"], restarts_clock = false', "A go B"], "must restart"),
        (['A go B wait = ["0s", "1s"]', TIMER], "may last 1s"),
        (['A go B wait = "3s"', f"{TIMER}, probability = 0"], "may last 3s"),
        (["A go B", 'A idle B after = ["0ms", "20ms"]'], "after 0ms, before 'go'"),
        ([TIMER, "A idle C"], "every one must have it"),
        (['A go B wait = "1s"', "A go C"], "the same 'wait'"),
        ([TIMER, 'B t C after = ["0s", "1s"]', 'C t B after = ["0s", "1s"]'], "no way from 'B'"),
    ],
)
def test_a_mistake_is_refused_with_its_line(arcs, cause):
    with pytest.raises(holter.InputError, match=r"m\.toml(:|, line )\d") as refusal:
        model_of(*arcs)
    assert cause in str(refusal.value)


def test_a_wait_just_short_of_the_timer_and_a_ring_through_the_start_are_sound():
    assert not model_of('A go B wait = "999ms"', TIMER).warnings
    assert not model_of(TIMER, 'B idle A after = ["0s", "1s"]').warnings
