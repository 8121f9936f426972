"""The TOML format of a system: components, and blocks that name their members."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from holter.core.errors import InputError
from holter.studies.redundancy.blocks import Block, Pool
from holter.studies.redundancy.components import Component, read_component
from holter.tables import toml_file as toml
from holter.tables.encoding import Warn
from holter.tables.names import quoted, suggestion

VERSION = 1
MAX_NAMES, MAX_DEPTH, MAX_UNITS = 200, 20, 1000

_KEYS = {  # of each kind of block: those required, and those optional
    "series": (("of",), ()),
    "parallel": (("of",), ()),
    "k_of_n": (("of", "k"), ()),
    "simplex": (("component",), ()),
    "tmr": (("component",), ("repairers",)),
    "group": (("component", "k", "n"), ("repairers",)),
    "ring": (("node", "link", "n"), ()),
}


class Diagram(NamedTuple):
    """A reliability block diagram, as read from its file."""

    name: str
    components: dict[str, Component]
    top: Block  # with every failure rate 0, until `with_rates`


def read_diagram(path: Path, warn: Warn) -> Diagram:
    return _Reader(path, warn).diagram()


class _Reader:
    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        self._text = toml.read_toml_text(path, warn)
        self._blocks: dict[str, Any] = {}
        self._components: dict[str, Component] = {}
        self._used: set[str] = set()

    def diagram(self) -> Diagram:
        document = toml.parse_toml(self._text, self._path)
        with self._within():
            toml.check_version(document, VERSION)
            toml.check_keys(document, ("top", "components"), ("version", "name", "blocks"))
            title = toml.as_name(document.get("name", self._path.stem), "name")
            components = toml.as_table(document["components"], "components")
            self._blocks = toml.as_table(document.get("blocks", {}), "blocks")
            if len(components) + len(self._blocks) > MAX_NAMES:
                raise ValueError(f"a system may have at most {MAX_NAMES} components and blocks")
        for name, table in components.items():
            with self._within("components", name):
                if name in self._blocks:
                    raise ValueError("a block has this name too")
                table = toml.as_table(table, "a component")
                self._components[name] = read_component(table, self._path.parent, self._warn)
        with self._within("top"):
            top = self._member(document["top"], 0)
        for section, names in (("blocks", self._blocks), ("components", components)):
            for name in (name for name in names if name not in self._used):
                with self._within(section, name):
                    raise ValueError("it is not part of 'top', so its failures would go uncounted")
        return Diagram(title, self._components, top if isinstance(top, Block) else Block(1, (top,)))

    @contextmanager
    def _within(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            if not keys:
                raise InputError(str(error), self._path) from None
            line = toml.key_line(self._text, *keys)
            raise InputError(f"in {quoted('.'.join(keys))}: {error}", self._path, line) from None

    def _claim(self, value: object, known: list[str], what: str) -> str:
        name = toml.as_name(value, f"a {what}")
        if name not in known:
            raise ValueError(f"there is no {what} {quoted(name)}{suggestion(name, known)}")
        if name in self._used:
            raise ValueError(
                f"{quoted(name)} is used twice; give each unit a name of its own, use a group,"
                " or put a shared part in series with the rest"
            )
        self._used.add(name)
        return name

    def _pool(self, value: object, units: int = 1, repairers: int = 1) -> Pool:
        name = self._claim(value, list(self._components), "component")
        return Pool(name, 0.0, self._components[name].repair_rate, units, repairers)

    def _member(self, value: object, depth: int) -> Block | Pool:
        if isinstance(value, str) and value in self._components:
            return self._pool(value)
        name = self._claim(value, [*self._blocks, *self._components], "block or component")
        with self._within("blocks", name):
            if depth >= MAX_DEPTH:
                raise ValueError(f"blocks may be nested at most {MAX_DEPTH} deep")
            return self._block(toml.as_table(self._blocks[name], "a block"), depth + 1)

    def _block(self, table: dict[str, Any], depth: int) -> Block:
        if "kind" not in table:
            raise ValueError(f"the key 'kind' is missing; it is one of {', '.join(_KEYS)}")
        if (kind := toml.as_name(table["kind"], "kind")) not in _KEYS:
            raise ValueError(f"unknown kind {quoted(kind)}{suggestion(kind, _KEYS)}")
        toml.check_keys(table, ("kind", *_KEYS[kind][0]), _KEYS[kind][1])
        if kind == "ring":
            n = _count(table, "n", MAX_UNITS, least=2)
            return Block(2 * n - 1, tuple(self._pool(table[key], n, n) for key in ("node", "link")))
        if "component" in table:
            return self._group({"k": 2, "n": 3} | table if kind == "tmr" else table)
        members = tuple(self._member(name, depth) for name in toml.as_list(table["of"], "of"))
        if not members:
            raise ValueError("'of' is empty")
        return Block(
            len(members) if kind == "series" else _count(table, "k", len(members)), members
        )

    def _group(self, table: dict[str, Any]) -> Block:
        n = _count(table, "n", MAX_UNITS)
        pool = self._pool(table["component"], n, _count(table, "repairers", MAX_UNITS))
        if "repairers" in table and not pool.repair_rate:
            raise ValueError(f"it has repairers, but {quoted(pool.component)} has no repair_hours")
        return Block(_count(table, "k", n), (pool,))


def _count(table: dict[str, Any], key: str, most: int, least: int = 1) -> int:
    if not least <= (count := toml.as_integer(table.get(key, 1), key)) <= most:
        raise ValueError(f"{key} must be from {least} to {most:,}, not {count}")
    return count
