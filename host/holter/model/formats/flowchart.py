"""Mermaid flowcharts, which Holter writes, and in which people also draw state machines."""

import re

from holter.model.formats.diagram import DOT_MARK, Arrow, Diagram, Line
from holter.model.formats.state_diagram import shown_text
from holter.tables.names import quoted

_NODE = re.compile(
    r'\s*+(?P<id>\w++)(?:(?P<shape>[(\[{]++)(?:"(?P<quoted>[^"]*)"|(?P<plain>[^"()\[\]{}]*))'
    r"[)\]}]++)?(?::::[\w-]++)?\s*+"
)
_LINK = re.compile(
    r'(?:--++|==++|-\.++-)>\s*+(?:\|(?P<after>"[^"]*"|[^|]*)\|)?'
    r"|(?:--|==|-\.)(?![-=.>])(?P<within>(?:(?!--|==|\.-).)++)(?:--++|==++|\.-)>"
)
_LOOKS = re.compile(r"(?:direction|classDef|class|style|linkStyle|click)\s.*|acc\w+\s*:.*|end")
_BOLD = re.compile(r"style (n0) stroke-width:3px")  # how Holter marks the start


def read_flowchart(lines: list[Line], diagram: Diagram) -> None:
    groups: dict[str, int] = {}
    for line, text in lines:
        text = text.removesuffix(";")
        if bold := _BOLD.fullmatch(text):
            diagram.add(Arrow(DOT_MARK, "", bold[1], line))
        elif group := re.match(r"subgraph\s+(\w*)", text):
            groups[group[1]] = line
        elif not _LOOKS.fullmatch(text) and not _read_statement(text, line, diagram):
            cause = f"cannot read {quoted(text)} as part of a flowchart; an arrow is written"
            diagram.findings.error(f"{cause} `Idle -->|stimulus| Busy`", line)
    for name in groups.keys() & diagram.lines.keys():
        cause = f"{quoted(name)} is a subgraph; join its nodes, or draw a state diagram"
        diagram.findings.error(cause, diagram.lines[name])


def _read_statement(text: str, line: int, diagram: Diagram) -> bool:
    """Read such as `A & B -->|go| C --> D`, and return whether all of the text was that."""
    sources: list[str] = []
    targets: list[str] = []
    label, position = "", 0
    while node := _NODE.match(text, position):
        state, position = node["id"], node.end()
        diagram.lines.setdefault(state, line)
        if node["shape"]:
            diagram.names[state] = shown_text(node["quoted"] or node["plain"] or "")
        if node["shape"] == "(((":
            diagram.add(Arrow(state, "", DOT_MARK, line))
        for source in sources:
            diagram.add(Arrow(source, label, state, line))
        targets.append(state)
        if link := _LINK.match(text, position):
            label = shown_text((link["after"] or link["within"] or "").strip().strip('"'))
            sources, targets, position = targets, [], link.end()
        elif text.startswith("&", position):
            position += 1
        else:
            return position == len(text)
    return False
