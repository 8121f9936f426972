"""The recurrence against closed forms, and against following every path."""

import random

import pytest

from holter.studies.risk.total import Graph, total_risk


def by_paths(graph, name, left_ms):
    """Return the chance of coming through, path by path."""
    if left_ms <= 0:
        return 1
    out = {pair: p for pair, p in graph.probabilities.items() if pair[0] == name}
    onward = sum(
        p * (1 - graph.risks[pair]) * by_paths(graph, pair[1], left_ms - graph.times_ms[name])
        for pair, p in out.items()
    )
    return (1 - graph.risks[name]) * (1 - sum(out.values()) + onward)


def loop(risk, probability, time_ms=0, limit_ms=None):
    risks = {"A": risk, ("A", "A"): 0}
    return total_risk(Graph(risks, {"A": 1}, {("A", "A"): probability}, {"A": time_ms}, limit_ms))


def test_the_published_branches():
    assert total_risk(Graph({"A": 0.5, "B": 0.6}, {"A": 0.3, "B": 0.7}, {}, {})).risk == (
        pytest.approx(0.57)
    )


def test_a_loop():
    assert loop(0.1, 0.5).risk == pytest.approx(0.1 / (1 - 0.9 * 0.5))
    assert loop(1e-15, 0.5).risk == pytest.approx(2e-15, rel=1e-9, abs=0)
    assert loop(0.1, 1).risk == pytest.approx(1)
    assert loop(0.1, 1, 0.1, 0.3).risk == pytest.approx(1 - 0.9**3)
    assert loop(0.1, 1, 10, 31).risk == pytest.approx(1 - 0.9**4)
    assert loop(0, 1) == (0, 0, {"A": None, ("A", "A"): None})


def test_rounded_times_enclose_the_exact_total():
    total = loop(1e-4, 1, 7, 7 * 5001)
    assert total.lower < 1 - (1 - 1e-4) ** 5001 < total.risk


@pytest.mark.parametrize("seed", range(15))
def test_total_and_sensitivity_agree_with_the_paths(seed):
    draw = random.Random(seed)
    times = {"A": draw.choice([0, 2]), "B": draw.choice([1.5, 3, 50]), "C": draw.choice([2, 2.5])}
    pairs = [(a, b) for a in times for b in times if (a, b) != ("A", "A")]
    risks = {part: draw.random() / 3 for part in [*times, *pairs]}
    chances = {pair: draw.random() / 3 for pair in pairs}
    graph = Graph(risks, {"A": 1}, chances, times, draw.choice([4, 6, 6.2]))
    total = total_risk(graph)
    assert total.lower == total.risk == pytest.approx(1 - by_paths(graph, "A", graph.limit_ms))
    for part, risk in risks.items():
        less, more = (
            by_paths(graph._replace(risks=risks | {part: risk + step}), "A", graph.limit_ms)
            for step in (-1e-5, 1e-5)
        )
        assert total.sensitivity[part] == pytest.approx((less - more) / 2e-5, abs=1e-7)
