"""A TOML model's `[variables]`, and the `when` and `set` of its arcs. Faults raise ValueError."""

import re
from typing import Any

from holter.model.expressions import RESERVED_WORDS, value_text
from holter.model.usage import Rule, Variable
from holter.tables.names import quoted
from holter.tables.toml_file import as_integer, as_table, check_keys

RULE_KEYS = ("when", "set")
MAX_VARIABLES = 50


def parse_variable(name: str, value: object) -> Variable:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,59}", name) or name in RESERVED_WORDS:
        raise ValueError(
            "a name is up to 60 letters, digits and _, begins with no digit, and is none of"
            f" {', '.join(sorted(RESERVED_WORDS))}"
        )
    entry: dict[str, Any] = value if isinstance(value, dict) else {"start": value}
    if isinstance(entry.get("start"), bool):
        check_keys(entry, ("start",), ())
        return Variable(name, entry["start"], False, True)
    if entry is not value:
        raise ValueError("write true, false, or a range such as { start = 0, min = 0, max = 2 }")
    check_keys(entry, ("start", "min", "max"), ())
    start, low, high = (as_integer(entry[key], f"'{key}'") for key in ("start", "min", "max"))
    if not low <= start <= high:
        raise ValueError(f"the start, {start}, is outside the range of {low} to {high}")
    return Variable(name, start, low, high)


def variable_entry(variable: Variable) -> dict[str, int]:
    limits = {} if variable.is_boolean else {"min": variable.low, "max": variable.high}
    return {"start": variable.start, **limits}


def parse_rule(entry: dict[str, Any]) -> Rule:
    assignments = as_table(entry.get("set", {}), "set")
    return Rule(
        _expression_text(entry["when"], "'when'") if "when" in entry else "",
        tuple((name, _expression_text(new, quoted(name))) for name, new in assignments.items()),
    )


def rule_entry(rule: Rule) -> dict[str, object]:
    entry = {"when": rule.when, "set": dict(rule.assignments)}
    return {key: value for key, value in entry.items() if value}


def _expression_text(value: object, what: str) -> str:
    if isinstance(value, int):
        return value_text(value)
    if not (isinstance(value, str) and value.strip()):
        raise ValueError(f"{what} needs an expression in quotes, a whole number, true or false")
    return value.strip()
