"""Finding the diagram in a file, which may be Markdown, and telling its language."""

import re
from pathlib import Path
from typing import NamedTuple

from holter.model.draft import Draft, Findings
from holter.model.formats.choices import Choices, read_text
from holter.model.formats.diagram import MAX_LINE_CHARACTERS, Diagram, Line
from holter.model.formats.diagram_chain import draft_of_diagram
from holter.model.formats.flowchart import read_flowchart
from holter.model.formats.state_diagram import StateDiagramReader
from holter.tables.names import quoted

MAX_DIAGRAM_CHARACTERS = 8 << 20
SUFFIXES = (".mmd", ".mermaid", ".puml", ".plantuml", ".pu", ".iuml", ".wsd", ".dot", ".gv")

_FENCE = re.compile(r"\s*+(`{3,}+|~{3,}+)[\s{.]*+(\w*+)[^`]*")
_PLANTUML_FENCES = ("plantuml", "puml", "uml")
_PREAMBLE = re.compile(  # comments, and Mermaid's front matter
    r"(?:\s++|%%\{.*?\}%%|(?:%%|//|#|')[^\n]*+|/\*.*?\*/|/'.*?'/|---\s*\n.*?\n\s*---)*+", re.DOTALL
)
_HEADINGS = {
    "mermaid": re.compile(r"stateDiagram(?:-v2)?\b", re.IGNORECASE),
    "plantuml": re.compile(r"@startuml\b[^\n]*", re.IGNORECASE),
    "dot": re.compile(r"(?=(?:strict\s+)?digraph\b[^,;{]*\{)", re.IGNORECASE),
    "flowchart": re.compile(r"(?:flowchart|graph)(?: +(?:TD|TB|BT|LR|RL))?;? *(?=\n(?!\s*\{))"),
}


class _Source(NamedTuple):
    language: str
    line: int
    text: str  # what follows the heading

    @property
    def is_state_diagram(self) -> bool:
        marks = re.search(r"\[\*\]|^ *state ", self.text, re.MULTILINE)
        return self.language == "mermaid" or (self.language == "plantuml" and bool(marks))


def opens_as_diagram(text: str) -> bool:
    return _source(text, 1) is not None


def has_fenced_diagram(text: str) -> bool:
    return bool(_fenced_sources(text))


def read_diagram(path: Path, choices: Choices) -> Draft:
    diagram = Diagram(Findings(path))
    source = _only_source(read_text(path, diagram.findings), diagram)
    if len(source.text) > MAX_DIAGRAM_CHARACTERS:
        raise diagram.error(f"a diagram may have at most {MAX_DIAGRAM_CHARACTERS >> 20} MB", None)
    if source.language == "dot":
        from holter.model.formats.dot import read_dot  # lark is slow to load

        read_dot(source.text, source.line, diagram)
    elif source.language == "flowchart":
        read_flowchart(_lines(source, diagram), diagram)
    else:
        StateDiagramReader(diagram, source.language == "mermaid").read(_lines(source, diagram))
    return draft_of_diagram(diagram, path, choices)


def _only_source(text: str, diagram: Diagram) -> _Source:
    whole = _source(text, 1)
    sources = [whole] if whole else _fenced_sources(text)
    states = [source for source in sources if source.is_state_diagram]
    found = states or [source for source in sources if source.language != "plantuml"]
    if len(found) > 1:
        lines = ", ".join(str(source.line) for source in found[:10])
        cause = f"there are {len(found)} diagrams, on lines {lines}; copy one to a file of its own"
        raise diagram.error(cause, found[1].line)
    if found:
        if len(sources) > 1:
            diagram.findings.warn("read this diagram, and none of the others", found[0].line)
        return found[0]
    if sources:
        cause = "this PlantUML is not a state diagram, as it has no `[*]` and no `state`"
        raise diagram.error(cause, sources[0].line)
    start = _preamble_end(text)
    opening = text[start : start + 60].partition("\n")[0].strip()
    if kind := re.search(r"^\s*(\w+Diagram|gantt|mindmap|journey|gitGraph)\b", text[:9999], re.M):
        cause = f"this is a Mermaid {kind[1]}, which is not read"
    elif re.match(r"(?:strict\s+)?graph\b.*", opening, re.IGNORECASE):
        cause = "this graph is not read: its edges need a direction and a line each"
    else:
        cause = f"found no diagram (the text begins {quoted(opening)})"
    raise diagram.error(
        f"{cause}. A model opens with `stateDiagram-v2`, `flowchart`, `@startuml` or `digraph`",
        text.count("\n", 0, start) + 1,
    )


def _preamble_end(text: str) -> int:
    preamble = _PREAMBLE.match(text)
    return preamble.end() if preamble else 0


def _source(text: str, line: int) -> _Source | None:
    start = _preamble_end(text)
    for language, heading in _HEADINGS.items():
        if found := heading.match(text, start):
            return _Source(language, line + text.count("\n", 0, found.end()), text[found.end() :])
    return None


def _fenced_sources(text: str) -> list[_Source]:
    sources = []
    rows = enumerate(text.split("\n"), 1)
    for line, row in rows:
        if fence := _FENCE.fullmatch(row):
            body = ""
            for _, inner in rows:
                if inner.strip().startswith(fence[1]):
                    break
                body += inner + "\n"
            if source := _source(body, line + 1):
                sources.append(source)
            elif fence[2].lower() in _PLANTUML_FENCES:  # where `@startuml` may be left out
                sources.append(_Source("plantuml", line + 1, body))
    return sources


def _lines(source: _Source, diagram: Diagram) -> list[Line]:
    """Return the lines that say something, without their comments."""
    is_plantuml = source.language == "plantuml"
    comment = r"(?s:/'.*?(?:'/|\Z))|^[ \t]*+'.*" if is_plantuml else r"%%.*"
    text = re.sub(comment, lambda found: "\n" * found[0].count("\n"), source.text, flags=re.M)
    lines: list[Line] = []
    has_ended = False
    for line, row in enumerate(map(str.strip, text.split("\n")), source.line):
        if len(row) > MAX_LINE_CHARACTERS:
            raise diagram.error(f"a line may have at most {MAX_LINE_CHARACTERS:,} characters", line)
        if _HEADINGS[source.language].fullmatch(row):
            raise diagram.error("a second diagram begins here; give each a file of its own", line)
        if is_plantuml and row.lower() == "@enduml":
            has_ended = True
        elif has_ended and "->" in row:
            raise diagram.error("this arrow stands after `@enduml`", line)
        elif row and not has_ended:
            lines.append((line, row))
    return lines
