"""The grammar of TML, and one file of it as plain data."""

import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from holter.core.errors import InputError
from holter.model.usage import DEFAULT_PROFILE
from holter.tables.names import quoted

MAX_NAME_CHARACTERS = 1000
KEY = r"\w[\w.-]{0,99}"

_GRAMMAR = rf"""
start: constraints "model" NAME _LABEL* items "end"
items: (state | arc)*
state: constraints [SOURCE | SINK] STATE _LABEL*
arc: constraints STIMULUS _LABEL* [NAME] (STATE | select) _LABEL*
select: "select" branch+ "end"
branch: (STIMULUS | DEFAULT) STATE
constraints: CONSTRAINT*

SOURCE: "source"
SINK: "sink"
DEFAULT: "default"
CONSTRAINT.2: /({KEY}\s*:\s*)?\(\$[\s\S]*?\$\)/
_LABEL.2: /({KEY}\s*:\s*)?(\|\$.*|\{{\$[\s\S]*?\$\}})/
STATE: /\[[^\[\]\n]{{1,{MAX_NAME_CHARACTERS}}}\]/
STIMULUS: /"(\\.|[^"\\\n]){{0,{MAX_NAME_CHARACTERS}}}"/
NAME: /[\w.][\w.-]{{0,99}}(\/[\w.-]{{1,100}}){{0,9}}/
%ignore /[\s\x1a]+/
%ignore /\/\/.*/
%ignore /\/\*[\s\S]*?\*\//
"""
_WORDS = {
    "STATE": "a [state]",
    "STIMULUS": 'a "stimulus"',
    "NAME": "a model's name",
    "MODEL": "'model'",
    "END": "'end'",
}


class Constraint(NamedTuple):
    """The text of a TML constraint on probabilities, and the profile that it belongs to."""

    profile: str
    text: str
    line: int


class TmlArc(NamedTuple):
    """An arc as written in a TML file."""

    stimulus: str
    line: int
    constraints: list[Constraint]
    submodel: str | None
    targets: dict[str | None, str]  # by the stimulus that leaves the submodel; None for any other


class TmlState(NamedTuple):
    """A state as written in a TML file, with the arcs that leave it."""

    line: int
    constraints: list[Constraint]
    role: str  # "source", "sink" or ""
    arcs: list[TmlArc]


@dataclass
class TmlFile:
    """A parsed TML model, before its submodels and constraints are resolved."""

    name: str
    constraints: list[Constraint]
    states: dict[str, TmlState] = field(default_factory=dict)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def parse_tml(text: str, path: Path) -> TmlFile:
    try:
        tree: Any = _parser().parse(text)
    except UnexpectedInput as error:
        raise InputError(_syntax_cause(error, text), path, max(error.line, 1)) from None
    constraints, name, items = tree.children
    file = TmlFile(str(name), _constraints(constraints))
    state = None
    for item in items.children:
        if item.data == "arc":
            arc = _arc(item, path)
            if state is None:
                raise InputError("an arc stands before any [state]", path, arc.line)
            state.arcs.append(arc)
            continue
        constraints, role, token = item.children
        state = TmlState(token.line, _constraints(constraints), str(role or ""), [])
        if (first := file.states.setdefault(_name(token), state)) is not state:
            cause = (
                f"the state {quoted(_name(token))} is declared twice, first on line {first.line}"
            )
            raise InputError(cause, path, state.line)
    return file


def _arc(item: Any, path: Path) -> TmlArc:
    constraints, stimulus, submodel, target = item.children
    targets: dict[str | None, str] = {}
    if isinstance(target, Token):
        targets[None] = _name(target)
    else:
        for label, state in (branch.children for branch in target.children):
            targets[None if label.type == "DEFAULT" else _name(label)] = _name(state)
        if not submodel or len(targets) < len(target.children):
            cause = "a 'select' follows a submodel's name, and gives each branch once"
            raise InputError(cause, path, stimulus.line)
    name = str(submodel) if submodel else None
    return TmlArc(_name(stimulus), stimulus.line, _constraints(constraints), name, targets)


def _name(token: Token) -> str:
    inner = token[1:-1]
    return inner.strip() or inner if token.type == "STATE" else re.sub(r'\\(["\\])', r"\1", inner)


def _constraints(node: Any) -> list[Constraint]:
    found = []
    for token in node.children:
        key, _, body = token.partition("($")
        found.append(Constraint(key.strip(": \t\n") or DEFAULT_PROFILE, body[:-2], token.line))
    return found


def _syntax_cause(error: UnexpectedInput, text: str) -> str:
    if isinstance(error, UnexpectedToken) and error.token.type == "$END":
        return "not valid TML: the file stops before its 'end'"
    place = quoted(text[error.pos_in_stream or 0 :][:40].partition("\n")[0])
    allowed = error.allowed if isinstance(error, UnexpectedCharacters) else error.accepts  # type: ignore[attr-defined]
    expected = " or ".join(word for name, word in _WORDS.items() if name in (allowed or ()))
    unclosed = "; is it closed?" if place[1:2] in '["({/' else ""
    return f"not valid TML at {place}: expected {expected or 'nothing more'}{unclosed}"
