"""A user's rules, which say what a line of text means. docs/rules.md describes them.

- Every rule is tried on every line, so no rule can hide a failure from another.
- A line gives at most one transition, the first rule's, and at most one failure, the worst.
- A named group stands for the key of the same name, and wins over it where it has matched.
- A rule that takes too long on a line stops the command. To skip the line might lose a failure.
"""

import copy
import math
import re
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from holter.core.errors import InputError
from holter.core.severity import DEFAULT_SEVERITY, Severity
from holter.evidence import events
from holter.evidence.rule_counts import RuleCounts
from holter.sources.text.rules_file import SEVERITIES, Rule, digest_of, parse_rules
from holter.tables.encoding import Warn
from holter.tables.names import quoted
from holter.tables.toml_file import read_toml_text

if TYPE_CHECKING:
    import regex

MATCH_TIMEOUT_S = 1.0
_MAX_NAME_CHARS = 100
_MAX_SHAPE_CHARS = 100
_MAX_TIME_MS = 1e15
_NUMBER = re.compile(r"0x[0-9a-fA-F]+|\b[a-fA-F]*\d[0-9a-fA-F]*\b|\d+")


class SlowRuleError(InputError):
    """A rule took too long. It is no fault of one file or board, so the whole command stops."""


class Meaning(NamedTuple):
    """All that the rules make of one line."""

    line: str = ""
    source: str | None = None
    target: str | None = None
    stimulus: str | None = None
    responses: tuple[tuple[str, float], ...] = ()
    failure: Severity | None = None
    failure_pattern: str = ""
    boot: bool = False
    planned_reset: bool = False
    build: str | None = None
    time_ms: int | None = None

    @property
    def tells_more_than_time(self) -> bool:
        return self != Meaning(self.line, time_ms=self.time_ms)


class Rules:
    """The rules of one file, with counts of what they have matched."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self._rules = parse_rules(text, name)
        self.digest = digest_of(self._rules)
        places = tuple((rule.line, rule.pattern.pattern) for rule in self._rules)
        self.counts = RuleCounts(self.digest, Path(name).name, places)

    def fresh(self) -> "Rules":
        """Return the same rules with nothing counted, for another file or port."""
        other = copy.copy(self)
        other.counts = RuleCounts(self.digest, self.counts.name, self.counts.rules)
        return other

    def gives(self, key: str) -> bool:
        """Whether any rule has this key, or a group of that name."""
        return any(rule.has(key) for rule in self._rules)

    def can_give(self, key: str, name: str) -> bool:
        return any(r.keys.get(key) == name or key in r.pattern.groupindex for r in self._rules)

    def answering_rule(self, line: str) -> Rule | None:
        """Return a rule that takes the line for a state or a response. Nothing is counted."""
        answering = (rule for rule in self._rules if rule.has("to") or rule.has("response"))
        return next((rule for rule in answering if self._search(rule, line)), None)

    def match(self, line: str) -> Meaning | None:
        """Return what a line means, if anything. It has no colour codes or terminal's stamp."""
        meaning, is_understood = None, False
        for index, rule in enumerate(self._rules):
            if found := self._search(rule, line):
                self.counts.matched[index] += 1
                groups = {key: text.strip() for key, text in found.groupdict().items() if text}
                keys = rule.keys | {key: text for key, text in groups.items() if text}
                meaning = _with_match(meaning or Meaning(line), rule, keys)
                is_understood |= set(keys) != {"time_ms"}
        if not is_understood and line.strip():
            self.counts.add_unmatched(_NUMBER.sub("#", line.strip()[:200])[:_MAX_SHAPE_CHARS])
        return meaning

    def events(self, meaning: Meaning, time_ms: int) -> list[events.Event]:
        """Return the line's responses, failure and transition. A transition ends a step."""
        found: list[events.Event] = [
            events.Responded(time_ms, name, value) for name, value in meaning.responses
        ]
        if meaning.failure is not None:
            pattern, severity = meaning.failure_pattern, meaning.failure
            found.append(events.FailurePrinted(time_ms, pattern, meaning.line, severity))
        if meaning.target is not None:
            source, stimulus = meaning.source, meaning.stimulus
            found.append(events.StatePrinted(time_ms, source, stimulus, meaning.target))
        return found

    def _search(self, rule: Rule, line: str) -> "regex.Match[str] | None":
        try:
            return rule.pattern.search(line, timeout=MATCH_TIMEOUT_S)
        except (TimeoutError, MemoryError):
            cause = (
                f"the rule {quoted(rule.pattern.pattern)} took over {MATCH_TIMEOUT_S:g} s on the"
                f" line {quoted(line)}. Look for a repeat inside a repeat, such as (a|aa)+"
            )
            raise SlowRuleError(cause, self.name, rule.line) from None


def as_rules(path: str | PathLike[str] | None) -> Rules | None:
    return None if path is None else read_rules(Path(path))


def read_rules(path: Path | str, warn: Warn = lambda warning: None) -> Rules:
    return Rules(read_toml_text(Path(path), warn), str(path))


def _with_match(meaning: Meaning, rule: Rule, keys: dict[str, str]) -> Meaning:
    names = {key: text[:_MAX_NAME_CHARS] for key, text in keys.items()}
    if "to" in names and meaning.target is None:
        source, stimulus = names.get("from"), names.get("stimulus")
        meaning = meaning._replace(source=source, target=names["to"], stimulus=stimulus)
    if "response" in names:
        value = _number(names.get("value", "")) if rule.has("value") else 1
        meaning = meaning._replace(responses=(*meaning.responses, (names["response"], value)))
    if "failure" in names:
        severity = SEVERITIES.get(names["failure"].lower(), DEFAULT_SEVERITY)
        if meaning.failure is None or severity > meaning.failure:
            meaning = meaning._replace(failure=severity, failure_pattern=rule.pattern.pattern)
    if "time_ms" in names and 0 <= (time_ms := _number(names["time_ms"])) < _MAX_TIME_MS:
        meaning = meaning._replace(time_ms=int(time_ms))
    return meaning._replace(
        boot=meaning.boot or "boot" in names,
        planned_reset=meaning.planned_reset or "planned_reset" in names,
        build=meaning.build or names.get("build"),
    )


def _number(text: str) -> float:
    """What is no number is a NaN, which meets no expectation."""
    try:
        return int(text, 16 if "x" in text.lower() else 10)
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return math.nan
