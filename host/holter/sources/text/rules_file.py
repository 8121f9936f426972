"""Reads and checks the text of a rules file."""

import hashlib
import json
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.tables.names import quoted, suggestion
from holter.tables.toml_file import (
    as_list,
    as_name,
    as_number,
    as_table,
    check_keys,
    check_version,
    item_lines,
    key_line,
    parse_toml,
)

if TYPE_CHECKING:
    import regex

VERSION = 1
MAX_FILE_CHARS = 1_000_000
MAX_RULES = 1000
MAX_PATTERN_CHARS = 2000
MAX_REPEATS = 100_000  # the product of a pattern's least counts, which compiling writes out
SEVERITIES = {str(severity): severity for severity in Severity}

_NAMES = ("from", "to", "stimulus", "response", "build")
_FLAGS = ("boot", "planned_reset")
_KEYS = (*_NAMES, *_FLAGS, "value", "failure")
_GROUPS = (*_KEYS, "time_ms")
_NEEDS = {"from": "to", "stimulus": "to", "value": "response"}


class Rule(NamedTuple):
    """A pattern, and the keys that its entry gives, each as a group would have matched it."""

    pattern: "regex.Pattern[str]"
    keys: dict[str, str]
    line: int | None

    def has(self, key: str) -> bool:
        return key in self.keys or key in self.pattern.groupindex


def parse_rules(text: str, path: str) -> list[Rule]:
    if len(text) > MAX_FILE_CHARS:
        raise InputError(f"a rules file may have at most {MAX_FILE_CHARS:,} characters", path)
    document = parse_toml(text, path)
    line = key_line(text, "version")
    try:
        check_version(document, VERSION)
        unknown = [key for key in document if key not in ("version", "lines")]
        line = key_line(text, unknown[0] if unknown else "lines")
        check_keys(document, ("lines",), ("version",))
        entries = as_list(document["lines"], "'lines'")
        if not 0 < len(entries) <= MAX_RULES:
            raise ValueError(f"'lines' must hold 1 to {MAX_RULES:,} rules, not {len(entries):,}")
        lines, rules = item_lines(text, "lines"), []
        for index, entry in enumerate(entries):
            line = lines[index] if len(lines) == len(entries) else line
            rules.append(_parse_rule(as_table(entry, "a rule"), line))
    except ValueError as error:
        raise InputError(str(error), path, line) from None
    return rules


def digest_of(rules: Sequence[Rule]) -> str:
    """Return a hash of what the rules say. Comments and layout do not change it."""
    said = json.dumps([(rule.pattern.pattern, rule.keys) for rule in rules], sort_keys=True)
    return hashlib.sha256(said.encode()).hexdigest()[:8]


def _parse_rule(entry: dict[str, Any], line: int | None) -> Rule:
    check_keys(entry, ("match",), _KEYS)
    keys = {key: _key_text(key, value) for key, value in entry.items() if key != "match"}
    pattern = _compiled(as_name(entry["match"], "'match'"))
    rule = Rule(pattern, {key: text for key, text in keys.items() if text}, line)
    for group in pattern.groupindex:
        if group not in _GROUPS:
            raise ValueError(f"unknown group {quoted(group)}{suggestion(group, _GROUPS)}")
    for key, needed in _NEEDS.items():
        if rule.has(key) and not rule.has(needed):
            raise ValueError(f"a rule with '{key}' needs '{needed}' too, as a key or as a group")
    if not any(map(rule.has, _GROUPS)):
        raise ValueError(
            "the rule does not say what its line means: give it 'to', 'response', 'failure',"
            " 'boot' or 'planned_reset'"
        )
    return rule


def _key_text(key: str, value: object) -> str:
    if key in _FLAGS:
        if not isinstance(value, bool):
            raise ValueError(f"'{key}' is true or false, without quotes")
        return "true" if value else ""
    if key == "value":
        return str(value if type(value) is int else as_number(value, "'value'"))
    if key == "failure" and not (isinstance(value, str) and value.lower() in SEVERITIES):
        raise ValueError(f"'failure' is a severity in quotes: one of {', '.join(SEVERITIES)}")
    return as_name(value, f"'{key}'")


def _compiled(pattern: str) -> "regex.Pattern[str]":
    import regex  # slow to load

    if len(pattern) > MAX_PATTERN_CHARS:
        raise ValueError(f"a pattern may have at most {MAX_PATTERN_CHARS:,} characters")
    if "\b" in pattern:
        raise ValueError("in double quotes, \\b is a backspace: put the pattern in single quotes")
    counts = re.findall(r"\{\s*(\d+)", pattern)
    of_groups = re.findall(r"\)\s*\{\s*(\d+)", pattern)
    most = max(map(int, counts), default=1)
    if max(most, 1) * math.prod(max(1, int(count)) for count in of_groups) > MAX_REPEATS:
        raise ValueError("the pattern's counts in { } are too large; write + or * instead")
    try:
        compiled = regex.compile(pattern)
    except (regex.error, RecursionError, OverflowError, KeyError) as error:
        raise ValueError(f"{quoted(pattern)} is not a regular expression: {error}") from None
    if compiled.search("") and compiled.search("\0"):
        raise ValueError(f"{quoted(pattern)} matches every line; write \\| for a plain bar")
    return compiled
