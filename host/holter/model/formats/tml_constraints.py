"""TML's constraints: arithmetic on bounded decimals, and the directives that make probabilities.

A constraint is parsed and worked out here. It is never handed to Python to run.
"""

import decimal
import re
from collections import ChainMap
from decimal import Decimal
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput

from holter.core.errors import InputError
from holter.model.formats.tml_syntax import Constraint, TmlState
from holter.model.probabilities import in_profile
from holter.model.usage import DEFAULT_PROFILE
from holter.tables.names import quoted

MAX_CHARACTERS = 10_000
MAX_DEPTH = 200

Scope = ChainMap[str, Decimal]  # variables, and directives under names that no variable can have

_NUMBER = r"(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
_GRAMMAR = rf"""
start: (statement ";"?)*
?statement: NAME "=" sum -> assign | NAME "(" sum? ")" -> directive | sum
?sum: product | sum "+" product -> add | sum "-" product -> subtract
?product: signed | product "*" signed -> multiply | product "/" signed -> divide
?signed: power | "-" signed -> minus
?power: atom | atom "^" signed
?atom: NUMBER -> number | NAME -> variable | "(" sum ")"
NUMBER: /{_NUMBER}/
NAME: /[^\W\d]\w*/
%ignore /\s+/
%ignore /\/\/.*/
%ignore /\/\*[\s\S]*?\*\//
"""
_ARITHMETIC = decimal.Context(
    prec=34,
    Emin=-400,
    Emax=300,
    traps=[decimal.InvalidOperation, decimal.DivisionByZero, decimal.Overflow, decimal.Subnormal],
)
_ASSUME, _FILL, _NORMALIZE = "assume()", "fill()", "normalize()"
_USES_FILL = "unmarked()"  # of assume and fill, the one given last or nearest holds


def apply(
    constraints: list[Constraint], profile: str, outer: Scope, path: Path, on_arc: bool = False
) -> tuple[Scope, Decimal | None]:
    """Return the scope within these constraints, and the weight that they give, if any."""
    scope, weight = outer.new_child(), None
    for key in dict.fromkeys((DEFAULT_PROFILE, profile)):
        weights = []
        for constraint in (each for each in constraints if each.profile == key):
            try:
                weights += _run(constraint.text, scope, on_arc)
                if len(weights) > on_arc:
                    raise ValueError("an arc takes one weight, and a model or a state takes none")
            except decimal.DecimalException:
                cause = "divides by zero, is undefined, or is beyond 1e-400 to 1e300"
                cause = f"{quoted(constraint.text.strip())} {cause}"
                raise InputError(cause, path, constraint.line) from None
            except ValueError as error:
                raise InputError(str(error), path, constraint.line) from None
        weight = weights[0] if weights else weight
    return scope, weight


def state_shares(state: TmlState, profile: str, outer: Scope, path: Path) -> list[float]:
    """Return the probability of each of a state's arcs in one profile."""
    scope, _ = apply(state.constraints, profile, outer, path)
    stated = [apply(arc.constraints, profile, scope, path, True)[1] for arc in state.arcs]
    left = scope.get(_FILL, Decimal(1)) - sum(weight or 0 for weight in stated)
    unmarked = max(left, Decimal(0)) / max(stated.count(None), 1)
    if not scope.get(_USES_FILL, True):
        unmarked = scope[_ASSUME]
    elif None in stated and left <= 0:
        cause = f"nothing is left for this state's arcs with no weight{in_profile(profile)}"
        raise InputError(f"{cause}; give them one, or use assume(…)", path, state.line)
    weights = [unmarked if weight is None else weight for weight in stated]
    total = sum(weights, Decimal(0))
    if _NORMALIZE in scope and total:
        weights = [weight * scope[_NORMALIZE] / total for weight in weights]
    elif total > Decimal("1.04"):
        cause = f"this state's weights sum to {float(total):.10g}{in_profile(profile)}"
        raise InputError(f"{cause}; to scale them, use ($ normalize(1) $)", path, state.line)
    if any(weight and not 0 < float(weight) < 1e300 for weight in weights):
        raise InputError("a probability here is too small or large to hold", path, state.line)
    return [float(weight) for weight in weights]


def _run(text: str, scope: Scope, on_arc: bool) -> list[Decimal]:
    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"a constraint may have at most {MAX_CHARACTERS:,} characters")
    if re.fullmatch(_NUMBER, text.strip()):
        return [_ARITHMETIC.create_decimal(text.strip())]
    if re.search(r"\bemax\b", text):
        raise ValueError("the directive 'emax' is not supported; give the arcs their weights")
    weights = []
    for statement in _statements(text):
        if statement.data == "assign":
            scope[str(statement.children[0])] = _value(statement.children[1], scope)
        elif statement.data == "directive":
            name, *arguments = statement.children
            if (key := f"{name}()") not in (_ASSUME, _FILL, _NORMALIZE):
                raise ValueError(f"{quoted(name)} is not one of assume, fill and normalize")
            if on_arc:
                raise ValueError(f"'{name}' stands before a model or a state, not an arc")
            scope[key] = _weight(arguments[0], scope) if arguments else Decimal(1)
            if key != _NORMALIZE:
                scope[_USES_FILL] = Decimal(key == _FILL)
        else:
            weights.append(_weight(statement, scope))
    return weights


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


@lru_cache(maxsize=1024)
def _statements(text: str) -> list[Any]:
    try:
        return _parser().parse(text).children
    except UnexpectedInput:
        raise ValueError(f"{quoted(text.strip())} is not a valid constraint") from None


def _weight(node: Any, scope: Scope) -> Decimal:
    if (value := _value(node, scope)) < 0:
        raise ValueError(f"the weight {float(value):g} is below 0")
    return abs(value)


def _value(node: Any, scope: Scope, depth: int = 0) -> Decimal:
    if depth > MAX_DEPTH:
        raise ValueError(f"an expression may be at most {MAX_DEPTH} operations deep")
    if node.data == "number":
        return _ARITHMETIC.create_decimal(str(node.children[0]))
    if node.data == "variable":
        if (name := str(node.children[0])) not in scope:
            raise ValueError(f"{quoted(name)} has not been given a value")
        return scope[name]
    operands = [_value(child, scope, depth + 1) for child in node.children]
    result: Decimal = getattr(_ARITHMETIC, node.data)(*operands)  # the grammar's own names
    if not result.is_finite():  # 0 ^ -1
        raise decimal.DivisionByZero
    return result
