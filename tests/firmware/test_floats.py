"""Responses that are floats, from the real agent to the limits of a model."""

import math
import random
import struct

import pytest

from holter import InputError, monitor
from holter.evidence.events import Responded
from holter.judge.responses import Responses
from holter.model.formats.toml import model_to_toml, parse_model
from holter.model.usage import Expectation
from holter_hil import Bench, VirtualBoard, run

MODEL = """
name = "meter"
start = "Off"
[[arcs]]
from = "Off"
stimulus = "read"
to = "Off"
probability = 1
expect = {{ volts = {} }}
"""
METER = """
from holter_agent import Agent
values = iter([3.3, 1.1 * 3, 3, 3.30001, float("nan")])
def read(stimulus, data):
    agent.response("volts", next(values))
    agent.transition("read", "Off")
agent = Agent(states=("Off",), stimuli=("read",), responses=("volts",), on_stimulus=read)
with agent:
    while True:
        agent.poll(5)
"""
WRONG = ["volts was 3.30001, not 3 to 3.3", "volts was nan, not a finite number"]


def received(device, values):
    host = device.attach("capacity=1024")
    for value in values:
        device.run(f"agent.response('level', float('{value!r}')); agent.poll()")
    device.settle()
    return [event.value for event in host.of(Responded)]


def unmet(values, low=None, high=None):
    responses = Responses()
    for value in values:
        responses.add(Responded(0, "volts", value))
    return responses.unmet(Expectation("volts", low, high), complete=True)


def test_floats_of_every_size_arrive_to_six_digits(device):
    draw = random.Random(1)
    values = [draw.uniform(-10, 10) * 10.0 ** draw.randint(-300, 300) for _ in range(200)]
    values += [9.9999999, -0.99999999, 1.7e308, 2.3e-308]
    exact = [0.0, 3.3, -0.001, 123456.0, math.inf, -math.inf]
    *arrived, nan = received(device, [*values, *exact, math.nan])
    assert arrived[: len(values)] == pytest.approx(values, rel=5.01e-6, abs=0)
    assert arrived[len(values) :] == exact
    assert math.isnan(nan)


def test_the_limit_itself_passes_in_single_precision_and_a_little_more_does_not(device):
    draw = random.Random(2)
    limits = [round(draw.uniform(-99, 99), draw.randint(1, 9)) for _ in range(200)]
    singles = [struct.unpack("f", struct.pack("f", limit))[0] for limit in limits]
    for limit, value in zip(limits, received(device, singles), strict=True):
        margin = abs(limit) * 2e-5
        assert not unmet([value], limit, limit)
        assert unmet([value], low=limit + margin)
        assert unmet([value], high=limit - margin)
    assert unmet([12_345_679], high=12_345_678)  # an integer is exact


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_what_is_not_finite_meets_no_expectation_wherever_it_comes(bad):
    for values in ([bad], [bad, 1.0], [1, bad], [1.0, bad, 2.0]):
        assert "not a finite number" in unmet(values)


def test_float_limits_are_written_back_and_must_be_finite():
    model = parse_model(MODEL.format("[3, 3.3]"), "meter.toml")
    assert parse_model(model_to_toml(model), "again.toml").details == model.details
    for limit in ("nan", "[0, inf]"):
        with pytest.raises(InputError, match="finite"):
            parse_model(MODEL.format(limit), "meter.toml")


@pytest.mark.parametrize("runtime", ["unix", "wasi"])
def test_a_run_judges_floats_and_gives_them_to_the_oracle(tmp_path, runtime):
    (tmp_path / "main.py").write_text(METER)
    model, seen = parse_model(MODEL.format("[3, 3.3]"), "meter.toml"), []
    bench = Bench(lambda reply: seen.append(reply.responses[0].value))
    with VirtualBoard(tmp_path / "main.py", runtime=runtime) as board:
        result = run(model, board.port, tmp_path / "a", uses=5, bench=bench)
    assert repr(seen) == "[3.3, 3.3, 3, 3.30001, nan]"
    assert [failure.message for failure in result.failure_details] == WRONG
    assert "The response volts was nan, not a finite number." in result.warnings


def test_floats_survive_a_journal(tmp_path):
    uses = "    for _ in range(5):\n        read('read', [])\n    while True:"
    source = METER.replace(
        "holter_agent import Agent", "holter_journal import JournalAgent as Agent"
    )
    (tmp_path / "main.py").write_text(source.replace("    while True:", uses))
    model = parse_model(MODEL.format("[3, 3.3]"), "meter.toml")
    with VirtualBoard(tmp_path / "main.py", flash=tmp_path) as board:
        result = monitor(model, board.port, tmp_path / "a", collect=True, duration_s=60)
    assert [failure.message for failure in result.failure_details] == WRONG
