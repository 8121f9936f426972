"""GraphWalker's guards and actions, which are JavaScript, as variables and rules.

- Only variables on which a guard depends are kept. An action that names none of them is not read.
- An action may assign (`=`, `+=`, `-=`, `*=`, `++`, `--`). Statements take effect in order.
- Each model of a file has variables of its own, and all share those written as `global.name`.
- Whatever cannot be read raises ScriptError.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from holter.model.expressions import RESERVED_WORDS, parse_expression
from holter.model.formats.toml_variables import MAX_VARIABLES
from holter.model.usage import Rule, Variable
from holter.tables.names import quoted

_WIDEST = 2**53
_NAME = re.compile(r"(?<![\w.])(?:global\.)?(?!Math\.)[A-Za-z_]\w*")
_ASSIGNMENT = re.compile(r"(?:(?:var|let|const)\s+)?(\w+)\s*([-+*]?)=(?!=)(.+)", re.DOTALL)
_COUNT = re.compile(r"(\w+)\s*(\+\+|--)|(\+\+|--)\s*(\w+)")
_KEYWORDS = ("true", "false", "var", "let", "const")


class Script(NamedTuple):
    """The text of a guard or of an action, and where it stands."""

    text: str
    model_number: int
    line: int

    @property
    def renamed(self) -> str:
        """The text, with names that are the same only for the same variable."""
        return _NAME.sub(self._new_name, self.text).strip()

    def _new_name(self, found: re.Match[str]) -> str:
        name = found[0]
        if name in _KEYWORDS or name.startswith("global."):
            return name.replace(".", "_")
        if self.model_number or name in RESERVED_WORDS:
            return f"{name}_of_model_{self.model_number + 1}"
        return name


class ScriptError(Exception):
    """A guard or an action that is beyond what Holter can unfold."""

    def __init__(self, script: Script, cause: object) -> None:
        super().__init__(f"{quoted(script.text)} cannot be unfolded: {cause}")
        self.line = script.line


class Scripts:
    """Reads the guards and actions of one file."""

    def __init__(self, guards: Sequence[Script], actions: Sequence[Script]) -> None:
        self._needed: dict[str, Script] = {}  # each with a script that reads it
        for guard in guards:
            self._need(guard.renamed, guard)
        known = 0
        while known < len(self._needed):
            known = len(self._needed)
            for action in actions:
                for _, text in self._assignments(action):
                    self._need(text, action)

    def variables(self, first_actions: Iterable[Script]) -> tuple[Variable, ...]:
        """Return the variables, with the values that they have when the walk begins."""
        values: dict[str, int] = {}
        for action in first_actions:
            for name, text in self._assignments(action):
                with _reading(action):
                    values[name] = parse_expression(text, True).evaluate(values)
        for name, script in self._needed.items():
            if name not in values:
                raise ScriptError(script, f"{quoted(name)} is given no value at the start")
        return tuple(
            Variable(name, value, *((False, True) if type(value) is bool else (-_WIDEST, _WIDEST)))
            for name, value in values.items()
        )

    def rule(self, guard: Script, actions: Iterable[Script]) -> Rule:
        """A rule's assignments all see the old values, so earlier ones are put into later ones."""
        new: dict[str, str] = {}
        for action in actions:
            for name, text in self._assignments(action):
                new[name] = _NAME.sub(lambda n: f"({new[n[0]]})" if n[0] in new else n[0], text)
                with _reading(action):
                    parse_expression(new[name], True)
        return Rule(guard.renamed, tuple(new.items()))

    def _need(self, text: str, script: Script) -> None:
        with _reading(script):
            for name in sorted(parse_expression(text, True).names):
                self._needed.setdefault(name, script)
        if len(self._needed) > MAX_VARIABLES:
            raise ScriptError(script, f"a model may have at most {MAX_VARIABLES} variables")

    def _assignments(self, action: Script) -> Iterator[tuple[str, str]]:
        text = action.renamed
        for statement in map(str.strip, text.split(";")):
            if self._needed.keys().isdisjoint(_NAME.findall(statement)):
                continue
            assignment = None if re.search(r"[{}]|//|/\*", text) else _assignment(statement)
            if assignment is None:
                raise ScriptError(action, "only plain assignments are read")
            if assignment[0] in self._needed:
                yield assignment
            elif re.search(r"\+\+|--|(?<![=!<>])=(?!=)", assignment[1]):
                raise ScriptError(action, "only one assignment is read in a statement")


def _assignment(statement: str) -> tuple[str, str] | None:
    if found := _COUNT.fullmatch(statement):
        name = found[1] or found[4]
        return name, f"{name} {(found[2] or found[3])[0]} 1"
    if found := _ASSIGNMENT.fullmatch(statement):
        name, sign, text = found[1], found[2], found[3].strip()
        return name, f"{name} {sign} ({text})" if sign else text
    return None


@contextmanager
def _reading(script: Script) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ScriptError(script, error) from None
