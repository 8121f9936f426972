"""Reads an architecture's TOML file, and those of its subsystems. See docs/risk.md."""

import math
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.studies.risk.failure_modes import ARROW, P, inline_mode, part_from, read_modes
from holter.studies.risk.parts import (
    Architecture,
    Behaviour,
    Component,
    FailureMode,
    Pair,
    Part,
    Scenario,
    part_name,
)
from holter.tables import toml_file
from holter.tables.encoding import Warn
from holter.tables.names import quoted
from holter.tables.selection import Selection
from holter.tables.toml_file import as_list, as_name, as_number, as_table, check_keys

FORMAT_VERSION = 1
MAX_ITEMS = {"components": 1000, "connectors": 10_000, "scenarios": 1000, "failure_modes": 100_000}
MAX_DEPTH, MAX_FILES = 20, 100
_SLACK = 1e-6  # in a sum of probabilities
_LARGEST = 1e15


def read_architecture(path: Path, warn: Warn, selection: Selection | None = None) -> Architecture:
    return _Reader(path, warn, (), {}, selection).read()


class _Reader:
    def __init__(
        self,
        path: Path,
        warn: Warn,
        including: tuple[str, ...],
        done: dict[str, Architecture],
        selection: Selection | None,
    ) -> None:
        self._path, self._warn, self._done = path, warn, done
        self._selection = selection
        self._text = toml_file.read_toml_text(path, warn)
        self._including = (*including, os.path.realpath(path))
        self._document = toml_file.parse_toml(self._text, path)
        self._line: int | None = None  # of the item being read
        self._components: dict[str, Component] = {}
        self._connectors: dict[Pair, None] = {}
        self._times_ms: dict[str, float] = {}
        self._probabilities: dict[Pair, float] = {}
        self._couplings: dict[Pair, float] = {}

    def read(self) -> Architecture:
        try:
            return self._architecture()
        except ValueError as error:
            raise InputError(str(error), self._path, self._line) from None

    def _architecture(self) -> Architecture:
        document = self._document
        toml_file.check_version(document, FORMAT_VERSION)
        check_keys(document, ["components"], ["version", "name", "start", *MAX_ITEMS])
        for item in self._items("components"):
            self._add_component(item)
        if not self._components:
            raise ValueError("there are no components")
        for item in self._items("connectors"):
            self._add_connector(item)
        scenarios, modes = self._scenarios(), self._failure_modes()
        self._check_whole(scenarios, modes)
        stated = Behaviour(
            scenarios, self._start(), self._probabilities, self._times_ms, self._couplings
        )
        name = as_name(document.get("name", self._path.stem), "name")
        connectors = tuple(self._connectors)
        return Architecture(self._path, name, self._components, connectors, tuple(modes), stated)

    def _items(self, key: str) -> Iterator[dict[str, Any]]:
        items = as_list(self._document.get(key, []), key)
        if len(items) > MAX_ITEMS[key]:
            raise ValueError(f"there may be at most {MAX_ITEMS[key]:,} {key}")
        lines = toml_file.item_lines(self._text, key)
        for number, item in enumerate(items):
            self._line = lines[number] if len(lines) == len(items) else None
            yield as_table(item, f"each of the {key}")
        self._line = None

    def _add_component(self, item: dict[str, Any]) -> None:
        kinds = ("external", "risk", "subsystem")
        check_keys(item, ["name"], [*kinds, "time_ms", "static_coupling"])
        name = as_name(item["name"], "name").strip()
        if ARROW.search(name):
            raise ValueError("a component's name may not hold an arrow")
        _check_new(name, self._components)
        external = item.get("external", False)
        if not isinstance(external, bool):
            raise ValueError("external must be true or false")
        if external + ("risk" in item) + ("subsystem" in item) > 1:
            raise ValueError(f"give only one of {', '.join(kinds)}")
        subsystem = self._subsystem(item["subsystem"]) if "subsystem" in item else None
        self._components[name] = Component(
            name, external, _given(item, "risk", 1), subsystem, _given(item, "static_coupling")
        )
        self._times_ms[name] = _given(item, "time_ms") or 0.0

    def _subsystem(self, value: object) -> Architecture:
        name = as_name(value, "subsystem")
        path = self._path.parent / name
        real = os.path.realpath(path)
        if real in self._including:
            raise ValueError(f"the subsystem {quoted(name)} would include itself")
        if real not in self._done:
            if len(self._including) >= MAX_DEPTH or len(self._done) >= MAX_FILES:
                raise ValueError(f"there may be {MAX_FILES} subsystems, nested {MAX_DEPTH} deep")
            self._done[real] = _Reader(
                path, self._warn, self._including, self._done, self._selection
            ).read()
        subsystem = self._done[real]
        if not (subsystem.stated.start and subsystem.states_complexity):
            raise ValueError(f"{quoted(name)} has no total risk: it needs a start and complexities")
        return subsystem

    def _add_connector(self, item: dict[str, Any]) -> None:
        check_keys(item, ["from", "to"], ["probability", "coupling"])
        sender, receiver = (
            part_from(as_name(item[key], key), self._components, "component")
            for key in ("from", "to")
        )
        pair = (sender, receiver)
        _check_new(pair, self._connectors)
        self._connectors[pair] = None
        if ("probability" in item) != ("start" in self._document):
            raise ValueError("give a start and every connector's probability, or none of them")
        for key, values in (("probability", self._probabilities), ("coupling", self._couplings)):
            if key in item:
                values[pair] = _amount(item[key], key, 1 if key == "probability" else _LARGEST)

    def _scenarios(self) -> tuple[Scenario, ...]:
        scenarios: dict[str, Scenario] = {}
        inside = {name: None for name, each in self._components.items() if not each.external}
        for item in self._items("scenarios"):
            check_keys(item, ["name", "probability"], ["time_ms", "complexity", "messages"])
            name = as_name(item["name"], "name")
            _check_new(name, scenarios)
            scenarios[name] = Scenario(
                name,
                _amount(item["probability"], "probability", 1),
                _given(item, "time_ms"),
                _amounts(item.get("complexity", {}), "complexity", inside, "inner component"),
                _amounts(item.get("messages", {}), "messages", self._connectors, "connector"),
            )
            if scenarios[name].time_ms == 0:
                raise ValueError("a scenario's time_ms must be above 0")
        if scenarios:
            _check_sum((each.probability for each in scenarios.values()), "the scenarios")
        return tuple(scenarios.values())

    def _failure_modes(self) -> list[FailureMode]:
        parts: dict[Part, None] = dict.fromkeys([*self._components, *self._connectors])
        table = self._document.get("failure_modes")
        if isinstance(table, str):
            return read_modes(self._path.parent / table, parts, self._warn, self._selection)
        return [inline_mode(item, parts) for item in self._items("failure_modes")]

    def _start(self) -> dict[str, float]:
        start = self._document.get("start")
        if start is None:
            return {}
        start = {start: 1} if isinstance(start, str) else start
        chances = _amounts(start, "start", self._components, "component")
        _check_sum(chances.values(), "start")
        return chances

    def _check_whole(self, scenarios: tuple[Scenario, ...], modes: list[FailureMode]) -> None:
        """Refuse what would make a risk silently too low."""
        components, rated = self._components.values(), {mode.part for mode in modes}
        busy = {pair for each in scenarios for pair, count in each.messages.items() if count}
        if busy and self._couplings:
            raise ValueError("give the connectors' couplings or the scenarios' messages, not both")
        busy |= {pair for pair, coupling in self._couplings.items() if coupling}
        needing: list[Part] = [each.name for each in components if each.is_rated]
        for part in (*needing, *sorted(busy)):
            if part not in rated:
                raise ValueError(f"{quoted(part_name(part))} has no failure mode, so no severity")
        for what, given in (
            ("static_coupling", [c.static_coupling is not None for c in components if c.is_rated]),
            ("scenario's time_ms", [each.time_ms is not None for each in scenarios]),
            ("scenario's complexity", [bool(each.complexity) for each in scenarios]),
            ("scenario's messages", [bool(each.messages) for each in scenarios]),
            ("connector's coupling", [pair in self._couplings for pair in self._connectors]),
        ):
            if any(given) and not all(given):
                raise ValueError(f"give every {what} or none; write 0 where there is none")
        leaving = defaultdict(list)
        for (sender, _), probability in self._probabilities.items():
            leaving[sender].append(probability)
        for sender, probabilities in leaving.items():
            if sum(probabilities) > 1 + _SLACK:
                _check_sum(probabilities, f"the connectors from {quoted(sender)}")


def _amount(value: object, what: str, most: float = _LARGEST) -> float:
    number = as_number(value, what)
    if not 0 <= number <= most:
        raise ValueError(f"{what} must be from 0 to {most:g}, not {number:g}")
    return number


def _given(item: dict[str, Any], key: str, most: float = _LARGEST) -> float | None:
    return _amount(item[key], key, most) if key in item else None


def _amounts(table: object, what: str, parts: Collection[P], kind: str) -> dict[P, float]:
    amounts: dict[P, float] = {}
    for name, value in as_table(table, what).items():
        part = part_from(name, parts, kind)
        _check_new(part, amounts)
        amounts[part] = _amount(value, f"{what} of {quoted(name)}")
    return amounts


def _check_new(part: Part, known: Collection[Part]) -> None:
    if part in known:
        raise ValueError(f"{quoted(part_name(part))} is given twice")


def _check_sum(probabilities: Iterable[float], what: str) -> None:
    if abs((total := math.fsum(probabilities)) - 1) > _SLACK:
        raise ValueError(f"the probabilities of {what} add up to {total:.9g}, not 1")
