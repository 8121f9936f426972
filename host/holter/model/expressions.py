"""Expressions over whole numbers and booleans. They are parsed here, and never run as Python.

- The operators are `or`, `and`, `not`, the comparisons, `+ - * // %`, `min` and `max`, with
  Python's meaning and order. JavaScript's `|| && ! === !== Math.min Math.max` are read too.
- A boolean is not a number, and a number is not a boolean.
- `name[index]` picks from a list that the caller supplies.
- Every fault raises ValueError, with a message for the user.
"""

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from holter.tables.names import quoted, suggestion

if TYPE_CHECKING:
    from lark import Lark

MAX_CHARACTERS = 1000
MAX_DEPTH = 100
RESERVED_WORDS = frozenset({"and", "or", "not", "true", "false", "min", "max"})

Values = Mapping[str, int | Sequence[int]]
_Function = Callable[[Values], int]

_LARGEST = 2**53  # up to here, JavaScript's numbers are exact too
_GRAMMAR = r"""
?either: both | either ("or" | "||") both
?both: negation | both ("and" | "&&") negation
?negation: comparison | "not" negation -> opposite
?comparison: sum | sum COMPARE sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: atom | MINUS signed -> negative | "!" signed -> opposite
?atom: NUMBER -> number | "true" -> true | "false" -> false | NAME -> name | "(" either ")"
    | NAME "[" either "]" -> item
    | ("min" | "Math.min") "(" either ("," either)+ ")" -> least
    | ("max" | "Math.max") "(" either ("," either)+ ")" -> greatest
COMPARE: /[=!]==?|[<>]=?/
PLUS: /\+(?!\+)/
MINUS: /-(?!-)/
TIMES: "*" | "//" | "%"
NUMBER: /0|[1-9][0-9]*/
NAME: /(?!Math\.)[A-Za-z_][A-Za-z0-9_]*/
%ignore /\s+/
"""
_OF_NUMBERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "//": operator.floordiv,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Expression(NamedTuple):
    """A parsed expression. `evaluate` needs a value for each of its names."""

    names: frozenset[str]
    evaluate: _Function

    def check_names(self, known: Sequence[str]) -> None:
        for name in sorted(self.names.difference(known)):
            raise ValueError(f"there is no variable {quoted(name)}{suggestion(name, known)}")


@lru_cache(maxsize=4096)
def parse_expression(text: str, javascript: bool = False) -> Expression:
    """With `javascript`, whatever that language would understand otherwise is an error."""
    from lark import UnexpectedInput  # slow to load

    if len(text) > MAX_CHARACTERS:
        raise ValueError(f"an expression may have at most {MAX_CHARACTERS:,} characters")
    if javascript and "/" in text:
        raise ValueError("'/' is not read, since it may give a fraction")
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        at_end = getattr(getattr(error, "token", None), "type", "") == "$END"
        rest = "" if at_end else text[error.pos_in_stream or 0 :]
        hints = {"=": "; to compare, write ==", "/": "; to divide, write //"}
        cause = f"cannot be read from {quoted(rest)} on" if rest else "ends too soon"
        raise ValueError(f"the expression {cause}{hints.get(rest[:1], '')}") from None
    compiler = _Compiler(javascript)
    evaluate = compiler.compiled(tree, 0)
    return Expression(frozenset(compiler.names), evaluate)


def value_text(value: int) -> str:
    return str(value).lower()


def as_boolean(value: object) -> bool:
    if type(value) is not bool:
        raise ValueError(f"true or false is needed, not {value}")
    return value


def as_whole_number(value: object) -> int:
    if type(value) is not int:
        raise ValueError(f"a whole number is needed, not {str(value).lower()}")
    if abs(value) > _LARGEST:
        raise ValueError("a number is beyond 2^53")
    return value


@cache
def _parser() -> "Lark":
    from lark import Lark

    return Lark(_GRAMMAR, start="either", parser="lalr", lexer="basic")


class _Compiler:
    """Turns a parse tree into nested functions, and notes the names in it."""

    def __init__(self, javascript: bool) -> None:
        self.names: set[str] = set()
        self._javascript = javascript

    def compiled(self, tree: Any, depth: int) -> _Function:
        if depth > MAX_DEPTH:
            raise ValueError(f"an expression may be nested at most {MAX_DEPTH} deep")
        words = [str(child) for child in tree.children if isinstance(child, str)]
        parts = [self.compiled(c, depth + 1) for c in tree.children if not isinstance(c, str)]
        if tree.data in ("number", "true", "false"):
            constant = as_whole_number(int(words[0])) if words else bool(tree.data == "true")
            return lambda values: constant
        if tree.data in ("name", "item"):
            self.names.add(words[0])
            return lambda values: _look_up(words[0], parts, values)
        if tree.data == "binary":
            return lambda values: self._applied(words[0], parts[0](values), parts[1](values))
        functions: dict[str, _Function] = {
            "either": lambda values: as_boolean(parts[0](values)) or as_boolean(parts[1](values)),
            "both": lambda values: as_boolean(parts[0](values)) and as_boolean(parts[1](values)),
            "opposite": lambda values: not as_boolean(parts[0](values)),
            "negative": lambda values: -as_whole_number(parts[0](values)),
            "least": lambda values: min(as_whole_number(part(values)) for part in parts),
            "greatest": lambda values: max(as_whole_number(part(values)) for part in parts),
        }
        return functions[tree.data]

    def _applied(self, sign: str, left: int, right: int) -> int:
        if sign not in _OF_NUMBERS:
            if type(left) is not type(right):
                raise ValueError(f"{value_text(left)} cannot be compared with {value_text(right)}")
            return (left == right) == sign.startswith("=")
        left, right = as_whole_number(left), as_whole_number(right)
        if sign in ("//", "%") and right == 0:
            raise ValueError("it divides by 0")
        if sign == "%" and self._javascript and min(left, right) < 0:
            raise ValueError("JavaScript's % of a negative number is not read")
        return _OF_NUMBERS[sign](left, right)


def _look_up(name: str, indexes: list[_Function], values: Values) -> int:
    if name not in values:
        raise ValueError(f"there is no variable {quoted(name)}")
    value = values[name]
    if isinstance(value, int):
        if indexes:
            raise ValueError(f"{quoted(name)} is not a list")
        return value
    if not indexes:
        raise ValueError(f"{quoted(name)} is a list; pick from it, as in {name}[0]")
    index = as_whole_number(indexes[0](values))
    if not 0 <= index < len(value):
        raise ValueError(f"there is no {name}[{index}]: the list's length is {len(value)}")
    return value[index]
