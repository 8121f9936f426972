"""A usage model as TOML. Recordings hold their model so: what is written must reload unchanged."""

import json
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from holter.errors import InputError
from holter.model.build import build_model
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.probabilities import UNREADABLE, checked_probability
from holter.model.toml_details import (
    DETAIL_KEYS,
    class_entry,
    details_entry,
    parse_classes,
    parse_details,
    parse_prior,
)
from holter.model.usage import DEFAULT_PROFILE, Arc, UsageModel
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
    parse_toml,
    read_toml_text,
)

FORMAT_VERSION = 1

_ARC_KEYS = ("from", "stimulus", "to")
_OPTIONAL_ARC_KEYS = ("probability", "profiles", "counts", *DETAIL_KEYS)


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
    top = {"version": FORMAT_VERSION, "name": model.name, "start": model.start, "ends": ends}
    lines = [*_pairs(top), "arcs = ["]
    lines += (f"  {_value(_arc_entry(model, index))}," for index in range(len(model.arcs)))
    lines.append("]")
    for name, classes in model.data.items():
        for data_class in classes:
            lines += ["", f"[[data.{_key(name)}]]", *_pairs(class_entry(data_class))]
    return "\n".join(lines) + "\n"


def _parse(text: str, findings: Findings) -> UsageModel:
    document = parse_toml(text, findings.path)
    try:
        check_version(document, FORMAT_VERSION)
        check_keys(document, ("arcs",), ("version", "name", "start", "ends", "prior", "data"))
        draft = _parse_top(document, findings)
        prior = parse_prior(document["prior"]) if "prior" in document else None
        entries = as_list(document["arcs"], "arcs")
    except ValueError as error:
        raise InputError(str(error), findings.path) from None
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
    return replace(model, counts=counts) if counts else model


def _parse_counts(value: object) -> dict[str, int]:
    counts = as_table(value, "counts")
    if not all(type(count) is int and count >= 0 for count in counts.values()):
        raise ValueError("each of 'counts' must be a whole number, 0 or more")
    return counts


def _parse_top(document: dict[str, Any], findings: Findings) -> Draft:
    name = document.get("name", Path(findings.path or "").stem or "model")
    draft = Draft(as_name(name, "name"), findings)
    if "start" in document:
        draft.start = as_name(document["start"], "start")
    if "ends" in document:
        draft.ends = frozenset(as_name(end, "an end") for end in as_list(document["ends"], "ends"))
    draft.data = data = {}
    for key, classes in as_table(document.get("data", {}), "data").items():
        try:
            data[key] = parse_classes(classes)
        except ValueError as error:
            data[key] = ()
            findings.error(f"data {quoted(key)}: {error}")
    return draft


def _parse_arc(
    entry: dict[str, Any], line: int | None, prior: tuple[float, float] | None, findings: Findings
) -> DraftArc:
    check_keys(entry, _ARC_KEYS, _OPTIONAL_ARC_KEYS)
    arc = Arc(*(as_name(entry[key], f"'{key}'") for key in _ARC_KEYS))
    stated = as_table(entry.get("profiles", {}), "profiles")
    if DEFAULT_PROFILE in stated:
        raise ValueError(f"the profile '{DEFAULT_PROFILE}' is given by the key 'probability'")
    if "probability" in entry:
        stated = {DEFAULT_PROFILE: entry["probability"], **stated}
    probabilities = {name: _probability(value, line, findings) for name, value in stated.items()}
    try:
        return DraftArc(arc, line, probabilities, parse_details(entry, prior))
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


def _arc_entry(model: UsageModel, index: int) -> dict[str, object]:
    arc = model.arcs[index]
    named = {name: float(values[index]) for name, values in model.profiles.items()}
    entry: dict[str, object] = dict(zip(_ARC_KEYS, arc, strict=True))
    entry["probability"] = named.pop(DEFAULT_PROFILE)
    if named:
        entry["profiles"] = named
    if arc in model.counts:
        entry["counts"] = dict(model.counts[arc])
    return entry | details_entry(model.details[arc]) if arc in model.details else entry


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
