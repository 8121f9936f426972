"""A model as a picture: DOT, Mermaid or SVG. Every name stays a label."""

from collections.abc import Iterable

from holter.core.dot import LAYOUT_TIMEOUT_S, Digraph, graph_svg
from holter.model.formats.arrow_labels import exact_label, with_codes
from holter.model.times import times_label
from holter.model.usage import Arc, UsageModel


def model_graph(model: UsageModel, arcs: Iterable[tuple[Arc, float]]) -> Digraph:
    """Return the graph of these arcs, each given with its probability."""
    labels: dict[tuple[str, str, bool], list[str]] = {}
    for arc, probability in arcs:  # parallel arcs share a line
        line = (arc.source, arc.target, probability > 0)
        labels.setdefault(line, []).append(f" {_label(arc, probability)} ")
        if times := times_label(model.details_of(arc)):
            labels[line].append(f" [{times}] ")
    graph = Digraph(nodesep=0.2, ranksep=0.45)
    graph.defaults("node", shape="box", fontname="Helvetica", fontsize=12, fillcolor="#f3f6f9")
    graph.defaults("edge", fontname="Helvetica", fontsize=11, arrowsize=0.7, color="#1f5f9e")
    drawn = {state for line in labels for state in line[:2]}
    for state in (each for each in model.states if each in drawn):
        style = "rounded,filled,bold" if state == model.start else "rounded,filled"
        graph.node(state, style=style, peripheries=2 if state in model.ends else 1)
    for (source, target, taken), rows in labels.items():
        graph.edge(source, target, label="\n".join(rows), style="solid" if taken else "dotted")
    return graph


def dot_text(model: UsageModel, profile: str) -> str:
    """Unlike the picture, this has an edge for each arc and every digit, so it reads back."""
    ids = {state: f"n{number}" for number, state in enumerate(model.states)}
    lines = ["digraph {", "node [shape=box, style=rounded]"]
    for state, node in ids.items():
        looks = ', style="rounded,bold"' * (state == model.start)
        looks += ", peripheries=2" * (state in model.ends)
        lines.append(f'{node} [label="{with_codes(state, "&#{};")}"{looks}]')
    for arc, probability in _weighted(model, profile):
        label = with_codes(exact_label(arc.stimulus, probability), "&#{};")
        if times := times_label(model.details_of(arc)):
            label += f"\\n[{times}]"
        looks = "" if probability else ", style=dotted"
        lines.append(f'{ids[arc.source]} -> {ids[arc.target]} [label="{label}"{looks}]')
    return "\n  ".join(lines) + "\n}\n"


def svg_text(model: UsageModel, profile: str) -> str:
    svg = graph_svg(model_graph(model, _weighted(model, profile)))
    if svg is None:
        raise ValueError(f"Graphviz did not lay it out within {LAYOUT_TIMEOUT_S:g} s; write .dot")
    return svg


def mermaid_text(model: UsageModel, profile: str) -> str:
    ids = {state: f"n{number}" for number, state in enumerate(model.states)}
    lines = ["flowchart TD"]
    for state, node in ids.items():
        shape = "{}((({})))" if state in model.ends else "{}({})"
        lines.append(shape.format(node, _mermaid_string(state)))
    for arc, probability in _weighted(model, profile):
        arrow = "-->" if probability else "-.->"
        label = _mermaid_string(exact_label(arc.stimulus, probability))
        lines.append(f"{ids[arc.source]} {arrow}|{label}| {ids[arc.target]}")
    return "\n  ".join([*lines, "style n0 stroke-width:3px"]) + "\n"


def _weighted(model: UsageModel, profile: str) -> Iterable[tuple[Arc, float]]:
    return zip(model.arcs, model.probabilities(profile), strict=True)


def _label(arc: Arc, probability: float) -> str:
    if probability == 1:
        return arc.stimulus
    return f"{arc.stimulus} ({probability:.{3 if probability < 0.999 else 12}g})"


def _mermaid_string(text: str) -> str:
    """Mermaid reads HTML, Markdown and directives in labels, so marks go as character codes."""
    return '"' + with_codes(text, "#{};") + '"'
