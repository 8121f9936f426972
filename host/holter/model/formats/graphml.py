"""GraphWalker models drawn in yEd, where all is in the text of the labels."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from holter.core.errors import InputError
from holter.model.draft import Findings
from holter.model.formats.choices import read_text
from holter.model.formats.graphwalker import Element, Graph
from holter.model.formats.graphwalker_scripts import Script
from holter.tables.names import quoted

MAX_DEPTH = 100
MAX_LABEL_CHARACTERS = 10_000

_NAMED = r"(?:SHARED|INIT)\s*=|(?i:(?:SHARED|INIT)\s*:|REQTAG\s*[:=])"  # `init=1;` is an action
_KEYWORD = re.compile(
    rf"(?<![^\s;\]])(BLOCKED\b|(?<=\n)(?i:BLOCKED)(?= *(?:\n|\Z))|{_NAMED}"
    r"|(?i:weight|dependency)\s*[:=])"
)
_OLD_KEYWORD = re.compile(r"(?<=\s)(?:BACKTRACK|(?:NO_)?MERGE|SUBGRAPH|INDEX *= *\d+)(?!\S)")
_COMMENT = re.compile(r"/\*.*?\*/|(?<=\s)//[^\n]*", re.DOTALL)
_ACTION = re.compile(r"/(?!\s*\d)")  # and not the stroke of a fraction
_INIT = re.compile(rf"\b(?i:INIT)\s*:(.*?)(?=\b(?:BLOCKED\b|{_NAMED})|\Z)", re.DOTALL)


@dataclass
class _Shape:
    kind: str
    attributes: dict[str, str]
    line: int
    label: list[str] = field(default_factory=list)
    is_decoration: bool = False  # a group's frame, or a note


def read_graphml(path: Path, findings: Findings) -> Graph:
    shapes = _Shapes(path).read(read_text(path, findings))
    decorations = {shape.attributes.get("id") for shape in shapes if shape.is_decoration}
    graph = Graph(path.stem)
    for shape in shapes:
        if not shape.is_decoration:
            elements = graph.vertices if shape.kind == "node" else graph.edges
            label = _label(shape, findings)
            elements.append(_element(shape, label, findings))
            found = _INIT.findall(label)
            graph.actions += (Script(text, 0, shape.line) for text in found)
    if graph.vertices and not any(vertex.name for vertex in graph.vertices):
        raise InputError("no node has a label; this is not GraphML as yEd saves it", path)
    entries = {vertex.key[1] for vertex in graph.vertices if vertex.name.casefold() == "start"}
    for edge in graph.edges:
        if edge.source in decorations or edge.target in decorations:
            findings.error("this edge joins a group or a note; join it to a vertex", edge.line)
    findings.raise_errors()
    graph.starts = [edge.key for edge in graph.edges if edge.source in entries and not edge.blocked]
    return graph


def _label(shape: _Shape, findings: Findings) -> str:
    """Return the label without its comments, and without the keywords of GraphWalker 2."""
    label = "".join(shape.label).strip()
    if len(label) > MAX_LABEL_CHARACTERS:
        cause = f"a label may have at most {MAX_LABEL_CHARACTERS:,} characters"
        raise InputError(cause, findings.path, shape.line)
    label = _COMMENT.sub(" ", label)
    if old := _OLD_KEYWORD.findall(label):
        cause = f"ignored the old keyword {quoted(old[0])}: it adds no edge, and joins no file"
        findings.warn(cause, shape.line)
    return _OLD_KEYWORD.sub("", label)


def _element(shape: _Shape, label: str, findings: Findings) -> Element:
    label, guard = _without_guard(label) if shape.kind == "edge" else (label, "")
    head, *parts = _KEYWORD.split(label)
    values: dict[str, list[str]] = {}
    actions = [head.partition("/")[2]] if shape.kind == "edge" else []
    for keyword, text in zip(parts[::2], parts[1::2], strict=True):
        word = keyword.rstrip(":= \t\n").upper()
        is_action = word in ("WEIGHT", "DEPENDENCY") and re.match(r"[^\n]*;", text) and "/" in head
        if is_action:  # `/ weight=3;` sets a variable
            actions.append(keyword + text)
        else:
            if shape.kind == "edge":  # an action may also follow a keyword
                actions += _ACTION.split(text, maxsplit=1)[1:]
            values.setdefault(word, []).append(text.strip().split("\n")[0])
    name = " ".join((head.partition("/")[0] if shape.kind == "edge" else head).split())
    if "=" in name:
        findings.error(f"{quoted(name)} is not a name; is a keyword misspelt?", shape.line)
    tags = ",".join(values.get("REQTAG", ())).split(",")
    return Element(
        (0, shape.attributes.get("id", f"line {shape.line}")),
        name,
        shape.line,
        tuple(filter(None, map(str.strip, tags))),
        blocked="BLOCKED" in values,
        shared=" ".join(values.get("SHARED", ())),
        source=shape.attributes.get("source", ""),
        target=shape.attributes.get("target", ""),
        weight=" ".join(_ACTION.split(text)[0].strip() for text in values.get("WEIGHT", ())),
        guard=guard,
        actions=tuple(actions),
    )


def _without_guard(label: str) -> tuple[str, str]:
    """A guard is in brackets, which may nest. Brackets within an action are not a guard."""
    opening = label.find("[")
    if opening < 0:
        return label, ""
    before = label[:opening]
    if "/" in before and not before.rstrip().endswith(";") and not _KEYWORD.search(before):
        return label, ""
    depth = 0
    for position in range(opening, len(label)):
        depth += (label[position] == "[") - (label[position] == "]")
        if depth == 0:
            break
    guard = label[opening + 1 : position + (depth > 0)].strip()
    return f"{before} {label[position + 1 :]}", guard


class _Shapes:
    """Gathers nodes and edges from the XML. Entities need a DTD, and any DTD is refused."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._parser = expat.ParserCreate()
        self._tags: list[str] = []
        self._open: list[_Shape] = []
        self._shapes: list[_Shape] = []

    def read(self, text: str) -> list[_Shape]:
        self._parser.StartDoctypeDeclHandler = self._refuse_doctype
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = f"not valid XML: {expat.ErrorString(error.code)}"
            raise InputError(cause, self._path, error.lineno) from None
        return self._shapes

    def _error(self, cause: str) -> InputError:
        return InputError(cause, self._path, self._parser.CurrentLineNumber)

    def _refuse_doctype(self, *_: object) -> None:
        raise self._error("a DOCTYPE, and so XML entities, are not read; remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        self._tags.append(tag)
        if len(self._tags) > MAX_DEPTH:
            raise self._error(f"this is nested more than {MAX_DEPTH} deep")
        if tag in ("node", "edge"):
            self._open.append(_Shape(tag, attributes, self._parser.CurrentLineNumber))
            self._shapes.append(self._open[-1])
        elif self._open and tag in ("graph", "UMLNoteNode"):
            self._open[-1].is_decoration = True

    def _end(self, _: str) -> None:
        self._text("\n")  # between the labels of one shape
        if self._tags.pop() in ("node", "edge"):
            self._open.pop()

    def _text(self, text: str) -> None:
        if self._open and self._tags[-1] in ("NodeLabel", "EdgeLabel"):
            self._open[-1].label.append(text)
