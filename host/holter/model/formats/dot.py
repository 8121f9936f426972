"""A state machine drawn in DOT, where the looks of a node say if it is a start or an end."""

import html
import re

from holter.model.formats.arrow_labels import split_label
from holter.model.formats.diagram import DOT_MARK, TOP, Arrow, Diagram
from holter.model.formats.dot_syntax import Attributes, DotGraph, Edge
from holter.model.times import parse_range
from holter.model.usage import ArcDetails

_TIME = r"(?:wait|after) \d[\w. ]*|silent|clock runs on"
_TIMES = re.compile(rf"\[((?:{_TIME})(?:, (?:{_TIME}))*)\]")  # as `times_label` writes them


def read_dot(text: str, first_line: int, diagram: Diagram) -> None:
    graph = DotGraph(text, first_line, diagram)
    marks = _marks(graph)
    for edge in graph.edges:
        if edge.tail in marks or not _has_style(edge.attributes, "invis"):  # or it is for layout
            _add_edge(edge, marks, diagram)
    bold = [node for node, looks in graph.nodes.items() if _has_style(looks, "bold")]
    is_first = bool(bold) and bold == list(graph.nodes)[:1]  # any other is only emphasised
    if is_first and all(arrow.source != DOT_MARK for arrow in diagram.arrows):
        diagram.add(Arrow(DOT_MARK, "", bold[0], diagram.lines[bold[0]]))
    for node, looks in graph.nodes.items():
        if node in marks:
            del diagram.lines[node]
        elif node in (TOP, DOT_MARK):
            cause = f'"{node}" is both entered and left; draw a start and an end apart'
            diagram.findings.error(cause, diagram.lines[node])
        else:
            label = looks.get("label", "")
            diagram.names[node] = _decoded(" ".join(_rows(label, node)))
            if looks.get("shape") == "doublecircle" or looks.get("peripheries") == "2":
                diagram.add(Arrow(node, "", DOT_MARK, diagram.lines[node]))


def _marks(graph: DotGraph) -> set[str]:
    """Return the nodes that stand for `[*]`: those with no text, which arrows do not pass."""
    tails, heads = {edge.tail for edge in graph.edges}, {edge.head for edge in graph.edges}
    labelled = {edge.tail for edge in graph.edges if _label(edge)}
    return {DOT_MARK} & graph.nodes.keys() | {
        node
        for node, looks in graph.nodes.items()
        if not (node in tails and node in heads)
        and (
            looks.get("shape") == "point"
            or _has_style(looks, "invis")
            or not looks.get("label", node).strip()
            or (node.strip("_").lower() == "start" and node in tails and node not in labelled)
        )
    }


def _has_style(looks: Attributes, style: str) -> bool:
    return style in looks.get("style", "")


def _label(edge: Edge) -> str:
    keys = ("label", "xlabel", "taillabel", "headlabel")
    return next(filter(str.strip, (edge.attributes.get(key, "") for key in keys)), "")


def _add_edge(edge: Edge, marks: set[str], diagram: Diagram) -> None:
    source, target = (DOT_MARK if node in marks else node for node in (edge.tail, edge.head))
    direction = edge.attributes.get("dir", "forward")
    if direction == "back":
        source, target = target, source
    elif direction != "forward":
        cause = f"an edge with dir={direction} has no one direction; draw an arrow for each way"
        diagram.findings.error(cause, edge.line)
    if edge.attributes.get("ltail"):
        cause = "an arrow out of a cluster is not read; draw one from each node within it"
        diagram.findings.error(cause, edge.line)
    if source == DOT_MARK == target:
        diagram.findings.error("this arrow joins no state", edge.line)
    rows: list[tuple[str, ArcDetails | None]] = []
    for row in _rows(_label(edge), ""):
        if rows and (times := _TIMES.fullmatch(row)):
            try:
                rows[-1] = (rows[-1][0], _details(times[1]))
            except ValueError as error:
                diagram.findings.error(error, edge.line)
        else:
            rows.append((_decoded(row), None))
    # Arcs that join the same states may share an edge, with a row and a probability each.
    if not rows or not all(all(split_label(label)) for label, _ in rows):
        details = next((each for _, each in rows if each), None)
        rows = [(" ".join(label for label, _ in rows), details)]
    for label, details in rows:
        diagram.add(Arrow(source, label, target, edge.line, details=details))


def _details(text: str) -> ArcDetails:
    parts = dict(part.partition(" ")[::2] for part in text.split(", "))
    wait, after = (
        parse_range(parts[key].split(" to ") if " to " in parts[key] else parts[key], key)
        if key in parts
        else None
        for key in ("wait", "after")
    )
    silent = "silent" in parts
    runs_on = silent or "clock" in parts
    return ArcDetails(wait=wait, after=after, silent=silent, restarts_clock=not runs_on)


def _rows(label: str, node: str) -> list[str]:
    escapes = {"n": "\n", "l": "\n", "r": "\n", "N": node}
    text = re.sub(r"\\(.)", lambda found: escapes.get(found[1], found[1]), label)
    return [" ".join(row.split()) for row in text.split("\n") if row.strip()]


def _decoded(text: str) -> str:
    def character(code: re.Match[str]) -> str:
        is_plain = code[1] and 0 < int(code[1]) < 0xD800  # HTML would change control characters
        return chr(int(code[1])) if is_plain else html.unescape(code[0])

    return re.sub(r"&(?:#(\d{1,7})|#?\w{1,8});", character, text)
