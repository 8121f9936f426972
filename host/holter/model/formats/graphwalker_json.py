"""GraphWalker's and AltWalker's JSON."""

import json
import re
from pathlib import Path
from typing import Any

from holter.core.errors import InputError
from holter.model.draft import Findings
from holter.model.formats.choices import read_text
from holter.model.formats.graphwalker import Element, Graph
from holter.model.formats.graphwalker_scripts import Script
from holter.tables.names import quoted

MAX_DEPTH = 100

_MARK = re.compile(r'"(?:[^"\\\n]++|\\.)*+"?|[\[\]{}\n]')


class _Object(dict[str, Any]):
    """A JSON object that knows where it stands."""

    path: Path
    line: int

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def text(self, key: str) -> str:
        value = self.get(key)
        if value is not None and not isinstance(value, str):  # numbers are kept as text
            raise self.error(f"'{key}' must be text or a number")
        return (value or "").encode(errors="replace").decode().strip()

    def items_of(self, key: str, kind: type) -> list[Any]:
        items = self.get(key) or []
        if not isinstance(items, list) or not all(isinstance(item, kind) for item in items):
            raise self.error(f"'{key}' must be a list of {'names' if kind is str else 'objects'}")
        return items


def read_graphwalker_json(path: Path, findings: Findings) -> Graph:
    top = _parse(read_text(path, findings), path)
    models = top.items_of("models", _Object) if isinstance(top, _Object) else []
    if isinstance(top, _Object) and "vertices" in top and not models:
        models = [top]  # as GraphWalker 3 saved one
    if not models:
        raise InputError("this is not a GraphWalker model: it has no list of 'models'", path)
    graph = Graph(top.text("name") or (len(models) == 1 and models[0].text("name")) or path.stem)
    for number, model in enumerate(models):
        graph.vertices += (_element(each, number) for each in model.items_of("vertices", _Object))
        graph.edges += (_element(each, number) for each in model.items_of("edges", _Object))
        graph.actions += (Script(text, number, model.line) for text in _actions(model))
        if start := model.text("startElementId"):
            graph.starts.append((number, start))
        for item in model.items_of("vertices", _Object) + model.items_of("edges", _Object):
            if item.get("startElement") in (True, "true"):
                graph.starts.append((number, item.text("id")))
    _keep_first_start(graph, findings)
    return graph


def _keep_first_start(graph: Graph, findings: Findings) -> None:
    """A walk begins in the first model that holds its start element. Others may repeat the id."""
    elements = {element.key: element for element in graph.vertices + graph.edges}
    held = [key for key in dict.fromkeys(graph.starts) if key in elements]
    ids = {identifier for _, identifier in graph.starts}
    if held and ids == {identifier for _, identifier in held}:
        graph.starts = held[:1]
        if len(held) > 1:
            first = elements[held[0]]
            cause = f"the file marks {len(held)} places to start; took {quoted(first.label)}"
            findings.warn(f"{cause}, the first", first.line)


def _element(item: _Object, model_number: int) -> Element:
    if not item.text("id"):
        raise item.error("every vertex and edge needs an 'id'")
    properties = item.get("properties")
    return Element(
        (model_number, item.text("id")),
        item.text("name"),
        item.line,
        tuple(filter(None, map(str.strip, item.items_of("requirements", str)))),
        blocked=isinstance(properties, dict) and properties.get("blocked") in (True, "true"),
        shared=item.text("sharedState"),
        source=item.text("sourceVertexId") or item.text("srcVertexId"),
        target=item.text("targetVertexId") or item.text("dstVertexId"),
        weight=item.text("weight"),
        guard=item.text("guard"),
        actions=_actions(item),
    )


def _actions(item: _Object) -> tuple[str, ...]:
    """An action that is not text is kept in its written form, which no assignment matches."""
    actions = item.get("actions") or []
    listed = actions if isinstance(actions, list) else [actions]
    return tuple(str(a.get("action", a) if isinstance(a, dict) else a) for a in listed)


def _parse(text: str, path: Path) -> Any:
    lines = iter(_object_lines(text, path))

    def placed(pairs: list[tuple[str, Any]]) -> _Object:
        item = _Object(pairs)
        item.path, item.line = path, next(lines)
        if len(item) < len(pairs):
            raise item.error("this object has the same key twice")
        return item

    try:
        return json.loads(
            text, object_pairs_hook=placed, parse_float=str, parse_int=str, parse_constant=str
        )
    except json.JSONDecodeError as error:
        cause = f"not valid JSON: {error.msg} (column {error.colno})"
        raise InputError(cause, path, error.lineno) from None


def _object_lines(text: str, path: Path) -> list[int]:
    """Return the line on which each object opens, in the order in which they close."""
    lines: list[int] = []
    open_lines: list[int] = []
    line = 1
    for found in _MARK.finditer(text):
        if found[0] == "\n":
            line += 1
        elif found[0] in ("{", "["):
            open_lines.append(line)
            if len(open_lines) > MAX_DEPTH:
                raise InputError(f"this is nested more than {MAX_DEPTH} deep", path, line)
        elif found[0] in ("}", "]") and open_lines:
            opened = open_lines.pop()
            if found[0] == "}":
                lines.append(opened)
    return lines
