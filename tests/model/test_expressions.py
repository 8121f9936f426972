"""Expressions mean what they mean in Python, and anything else is refused."""

import random

import pytest

from holter.model.expressions import parse_expression

VALUES = {"n": 3, "m": -7, "on": True, "notch": 2, "data": (5, 6)}


def value(text, **options):
    return parse_expression(text, **options).evaluate(VALUES)


def number(draw, depth):
    if not depth:
        return draw.choice(["n", "m", "notch", "data[1]", "0", "12"])
    a, b = number(draw, depth - 1), number(draw, draw.randrange(depth))
    forms = [f"{a} {sign} {b}" for sign in ("+", "-", "*", "//", "%")]
    return draw.choice([*forms, f"({a})", f"- {a}", f"min({a}, {b})", f"max({a}, {b}, 1)"])


def condition(draw, depth):
    if not depth:
        sign = draw.choice(["<", "<=", "==", "!=", ">", ">="])
        return draw.choice(["on", f"{number(draw, 3)} {sign} {number(draw, 2)}"])
    a, b = condition(draw, depth - 1), condition(draw, draw.randrange(depth))
    return draw.choice([f"{a} and {b}", f"{a} or {b}", f"not {a}", f"({a})"])


def test_python_agrees():
    draw = random.Random(1)
    for text in [make(draw, 3) for make in (number, condition) for _ in range(200)]:
        try:
            expected = eval(text, dict(VALUES))
        except ZeroDivisionError:
            with pytest.raises(ValueError, match="divides by 0"):
                value(text)
        else:
            assert repr(value(text)) == repr(expected), text


def test_javascript():
    assert value("!on || n !== 3 && true", javascript=True) is False
    assert value("!on === false", javascript=True) is True
    assert value("Math.min(n, 2) % 2", javascript=True) == 0
    for text in ("m % 2", "n // 2", "n++ < 3", "--n", "010"):
        with pytest.raises(ValueError, match=r"not (be )?read"):
            value(text, javascript=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "cannot be read"),
        ("n.real", "cannot be read"),
        ("2 ** 99", "cannot be read"),
        ("1 < n < 5", "cannot be read"),
        ("n = 3", "write =="),
        ("n / 2", "write //"),
        ("n +", "ends too soon"),
        ("on + 1", "whole number is needed, not true"),
        ("n and on", "true or false is needed, not 3"),
        ("on == 1", "cannot be compared"),
        ("data[2]", r"no data\[2\]"),
        ("data", "is a list"),
        ("n[0]", "not a list"),
        ("9" * 20, r"beyond 2\^53"),
        ("!" * 500 + "on", "nested at most"),
        ("n + " * 500 + "n", "at most 1,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(ValueError, match=cause):
        value(text)
