"""A usage model as TOML. Recordings hold their model so: what is written must reload unchanged."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from holter.core.severity import DEFAULT_SEVERITY
from holter.model.build import build_model
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.toml_details import (
    DETAIL_KEYS,
    class_entry,
    details_entry,
    parse_classes,
    parse_details,
    parse_excuses,
    parse_prior,
)
from holter.model.formats.toml_variables import (
    MAX_VARIABLES,
    RULE_KEYS,
    parse_rule,
    parse_variable,
    rule_entry,
    variable_entry,
)
from holter.model.probabilities import UNREADABLE, checked_probability
from holter.model.usage import (
    DEFAULT_PROFILE,
    Arc,
    DataClass,
    Rule,
    UsageModel,
    Variable,
    WrittenArc,
)
from holter.tables.names import quoted
from holter.tables.numbers import parse_probability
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
    read_toml_text,
)
from holter.tables.words import parse_severity

FORMAT_VERSION = 1

_TOP_KEYS = (
    "version",
    "name",
    "start",
    "ends",
    "prior",
    "crash_severity",
    "excuse",
    "variables",
    "data",
    "arcs",
)
_ARC_KEYS = ("from", "stimulus", "to")
_OPTIONAL_ARC_KEYS = ("probability", "profiles", "counts", *RULE_KEYS, *DETAIL_KEYS)


def read_model_toml(path: Path) -> UsageModel:
    findings = Findings(path)
    return _parse(read_toml_text(path, findings.warnings.append), findings)


def parse_model(text: str, path: str | PathLike[str] | None = None) -> UsageModel:
    """Return the checked model. The path is for messages, and names a model that has no name."""
    return _parse(text, Findings(path))


def model_to_toml(model: UsageModel) -> str:
    if not model.written:
        return ""
    ends = [state for state in model.states if state in model.ends]
    arcs = model.as_written.arcs if model.as_written else _plain_arcs(model)
    if model.as_written:  # the guards may keep every use from one of its ends
        sources = {each.arc.source for each in arcs}
        ends = list(dict.fromkeys(e.arc.target for e in arcs if e.arc.target not in sources))
    start = model.shown(model.start)
    top = {"version": FORMAT_VERSION, "name": model.name, "start": start, "ends": ends}
    if model.crash_severity is not DEFAULT_SEVERITY:
        top["crash_severity"] = str(model.crash_severity)
    if model.excused:
        top["excuse"] = model.excused
    lines = [*_pairs(top), "arcs = ["]
    lines += (f"  {_value(_arc_entry(model, each))}," for each in arcs)
    lines.append("]")
    if model.as_written and (variables := model.as_written.variables):
        lines += ["", "[variables]", *_pairs({v.name: variable_entry(v) for v in variables})]
    for name, classes in model.data.items():
        for data_class in classes:
            lines += ["", f"[[data.{_key(name)}]]", *_pairs(class_entry(data_class))]
    return "\n".join(lines) + "\n"


def _parse(text: str, findings: Findings) -> UsageModel:
    document = parse_toml(text, findings.path)
    with _at_key(text, findings, "version"):
        check_version(document, FORMAT_VERSION)
    findings.raise_errors()  # another version's keys are not ours to judge
    draft = _parse_top(document, text, findings)
    prior, entries = None, []
    with _at_key(text, findings, "prior"):
        prior = parse_prior(document["prior"]) if "prior" in document else None
    crash_severity = DEFAULT_SEVERITY
    with _at_key(text, findings, "crash_severity"):
        if "crash_severity" in document:
            crash_severity = parse_severity(as_name(document["crash_severity"], "crash_severity"))
    excused: tuple[str, ...] = ()
    with _at_key(text, findings, "excuse"):
        excused = parse_excuses(document.get("excuse", []))
    with _at_key(text, findings, "arcs"):
        check_keys(document, ("arcs",), document)
        entries = as_list(document["arcs"], "arcs")
    lines = item_lines(text, "arcs")
    counts = {}
    for index, entry in enumerate(entries):
        line = lines[index] if len(lines) == len(entries) else None
        try:
            draft.arcs.append(_parse_arc(as_table(entry, "an arc"), line, prior, findings))
            if "counts" in entry:
                counts[draft.arcs[-1].arc] = _parse_counts(entry["counts"])
        except ValueError as error:
            findings.error(error if line else f"arc {index + 1}: {error}", line)
    if len(draft.arcs) < len(entries):  # with arcs left out, other checks would only mislead
        findings.raise_errors()
    model = build_model(draft)
    return replace(model, counts=counts, crash_severity=crash_severity, excused=excused)


def _parse_counts(value: object) -> dict[str, int]:
    counts = as_table(value, "counts")
    if not all(type(count) is int and count >= 0 for count in counts.values()):
        raise ValueError("each of 'counts' must be a whole number, 0 or more")
    return counts


@contextmanager
def _at_key(text: str, findings: Findings, *keys: str) -> Iterator[None]:
    """Note an error with the line of this key, and go on."""
    try:
        yield
    except ValueError as error:
        about = f"{keys[0]} {quoted(keys[1])}: " if keys[1:] else ""
        # Finding a line reads the whole text, and only the first errors are listed.
        line = key_line(text, *keys) if len(findings.errors) < 30 else None
        findings.error(f"{about}{error}", line)


def _parse_top(document: dict[str, Any], text: str, findings: Findings) -> Draft:
    draft = Draft(Path(findings.path or "").stem or "model", findings)
    classes_by_name = {}
    for key, value in document.items():
        with _at_key(text, findings, key):
            check_keys({key: value}, (), _TOP_KEYS)
            if key == "name":
                draft.name = as_name(value, key)
            elif key == "start":
                draft.start = as_name(value, key)
                draft.start_line = key_line(text, key)
            elif key == "ends":
                draft.ends = frozenset(as_name(end, "an end") for end in as_list(value, key))
                draft.ends_line = key_line(text, key)
            elif key == "data":
                classes_by_name = as_table(value, key)
    data: dict[str, tuple[DataClass, ...]] = dict.fromkeys(classes_by_name, ())
    for name, classes in classes_by_name.items():
        with _at_key(text, findings, "data", name):
            data[name] = parse_classes(classes)
    draft.data = data
    draft.variables = _parse_variables(document, text, findings)
    return draft


def _parse_variables(
    document: dict[str, Any], text: str, findings: Findings
) -> tuple[Variable, ...]:
    entries, variables = {}, []
    with _at_key(text, findings, "variables"):
        entries = as_table(document.get("variables", {}), "variables")
        if len(entries) > MAX_VARIABLES:
            raise ValueError(f"a model may have at most {MAX_VARIABLES} variables")
    for name, entry in entries.items():
        with _at_key(text, findings, "variables", name):
            variables.append(parse_variable(name, entry))
    if len(variables) < len(entries):  # or each arc that names one would be an error too
        findings.raise_errors()
    return tuple(variables)


def _parse_arc(
    entry: dict[str, Any], line: int | None, prior: tuple[float, float] | None, findings: Findings
) -> DraftArc:
    try:
        if "within" in entry:
            example = 'expect = { lamp = { within = "20ms" } }'
            raise ValueError(f"'within' belongs to a response, as in {example}")
        check_keys(entry, _ARC_KEYS, _OPTIONAL_ARC_KEYS)
    except ValueError as error:
        if not all(key in entry for key in _ARC_KEYS):
            raise
        findings.error(error, line)  # the key may be a probability's, so the sum is not judged
        arc = Arc(*(as_name(entry[key], f"'{key}'") for key in _ARC_KEYS))
        return DraftArc(arc, line, {DEFAULT_PROFILE: UNREADABLE})
    arc = Arc(*(as_name(entry[key], f"'{key}'") for key in _ARC_KEYS))
    stated = as_table(entry.get("profiles", {}), "profiles")
    if DEFAULT_PROFILE in stated:
        raise ValueError(f"the profile '{DEFAULT_PROFILE}' is given by the key 'probability'")
    if "probability" in entry:
        stated = {DEFAULT_PROFILE: entry["probability"], **stated}
    probabilities = {name: _probability(value, line, findings) for name, value in stated.items()}
    try:
        return DraftArc(arc, line, probabilities, parse_details(entry, prior), parse_rule(entry))
    except ValueError as error:
        findings.error(error, line)
        return DraftArc(arc, line, probabilities)


def _probability(value: object, line: int | None, findings: Findings) -> float:
    try:
        if isinstance(value, str):
            return checked_probability(parse_probability(value.strip()))
        return checked_probability(as_number(value, "a probability"))
    except ValueError as error:
        findings.error(error, line)
        return UNREADABLE


def _plain_arcs(model: UsageModel) -> Iterator[WrittenArc]:
    for index, arc in enumerate(model.arcs):
        shares = {name: float(values[index]) for name, values in model.profiles.items()}
        yield WrittenArc(arc, shares, model.details.get(arc), Rule())


def _arc_entry(model: UsageModel, written: WrittenArc) -> dict[str, object]:
    arc, named = written.arc, dict(written.probabilities)
    entry: dict[str, object] = dict(zip(_ARC_KEYS, arc, strict=True))
    if DEFAULT_PROFILE in named:
        entry["probability"] = named.pop(DEFAULT_PROFILE)
    entry |= rule_entry(written.rule)
    if named:
        entry["profiles"] = named
    if arc in model.counts:
        entry["counts"] = dict(model.counts[arc])
    return entry | details_entry(written.details) if written.details else entry


def _pairs(table: dict[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's scalars are TOML's too, except that TOML wants DEL escaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
