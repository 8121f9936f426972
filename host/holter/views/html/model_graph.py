"""The usage model, drawn with coverage and failures on it."""

import math
from collections import Counter
from typing import NamedTuple

from markupsafe import Markup

from holter.assess.assessment import Assessment
from holter.assess.wording import one_line
from holter.core.dot import Digraph, graph_svg
from holter.model.folding import by_written_arc, written_arcs, written_graph
from holter.model.times import times_label
from holter.model.usage import Arc, UsageModel
from holter.views.html.page import AMBER, BLUE, GREY, INK, RED

MOST_STATES, MOST_LINES = 30, 70
_MOST_STIMULI, _LABEL_CHARACTERS = 4, 32
_FAILED, _UNTESTED, _PASSED, _UNUSED = range(4)  # in order of interest
_STYLES: dict[int, dict[str, object]] = {
    _FAILED: {"color": RED, "fontcolor": RED, "penwidth": 2.6},
    _UNTESTED: {"color": AMBER, "fontcolor": AMBER, "style": "dashed"},
    _PASSED: {"color": BLUE, "fontcolor": GREY},
    _UNUSED: {"color": GREY, "fontcolor": GREY, "style": "dotted"},
}


class Drawing(NamedTuple):
    """A picture of a model, if one could be drawn, and the model's size."""

    svg: Markup | None
    states: int
    arcs: int
    whole: UsageModel  # as written, of which that many states and arcs are drawn


class _Line(NamedTuple):
    """Arcs that join the same states and have fared alike are drawn as one."""

    source: str
    target: str
    status: int


def draw_model(assessment: Assessment) -> Drawing:
    """Draw the model or, of a large one, the neighbourhood of the arcs that matter most."""
    model, groups = written_graph(assessment.model), assessment.failure_groups
    on_arc: Counter[tuple[str | None, ...]] = Counter()
    in_state: Counter[str | None] = Counter()
    for group, count in groups.items():
        on_arc[group.site] += count
        in_state[group.site.source] += count
    passes = _passes(assessment)
    lines = _lines(assessment, on_arc, passes)
    states, shown = _neighbourhood(
        list(lines), [each for each in in_state if each in model.outcomes]
    )
    graph = Digraph(nodesep=0.15, ranksep=0.45, bgcolor="transparent")
    graph.defaults("node", shape="box", fontname="Helvetica", fontsize=12, height=0.4)
    graph.defaults("edge", fontname="Helvetica", fontsize=11, arrowsize=0.7)
    # A loop that has passed is only named in its state: drawn, it would cost much width.
    loops = {line for line in shown if line.source == line.target and line.status == _PASSED}
    for state in (each for each in model.states if each in states):
        failures, loop = in_state[state], _Line(state, state, _PASSED)
        rows = [one_line(state, _LABEL_CHARACTERS) + (f"  ✕ {failures:,}" if failures else "")]
        rows += [f"↻ {row}" for row in _labels(model, lines[loop], on_arc)] if loop in loops else []
        graph.node(
            state,
            label="\n".join(rows),
            style="rounded,filled,bold" if state == model.start else "rounded,filled",
            peripheries=2 if state in model.ends else 1,
            color=RED if failures else INK,
            fillcolor="#fdf0ee" if failures else "#f3f6f9",
        )
    passed = {line: sum(passes[arc] for arc in lines[line]) for line in shown}
    busiest = math.log(2 + max(passed.values(), default=0))
    for line in sorted(set(shown) - loops):
        width = {"penwidth": f"{0.6 + 1.3 * math.log1p(passed[line]) / busiest:.1f}"}
        label = "\n".join(f" {row} " for row in _labels(model, lines[line], on_arc))
        graph.edge(line.source, line.target, label=label, **width | _STYLES[line.status])
    svg = graph_svg(graph)
    return Drawing(
        Markup(svg) if svg else None, len(states), sum(len(lines[i]) for i in shown), model
    )


def _passes(assessment: Assessment) -> Counter[Arc]:
    """Return the passed steps of each arc. Written arcs that look the same are drawn as one."""
    model = assessment.model
    counts = by_written_arc(model, assessment.arc_counts.passed)
    passes: Counter[Arc] = Counter()
    for arc, count in zip(written_arcs(model), counts, strict=True):
        passes[arc] += int(count)
    return passes


def _lines(
    assessment: Assessment, on_arc: Counter[tuple[str | None, ...]], passes: Counter[Arc]
) -> dict[_Line, list[Arc]]:
    """Return the lines: failed ones, then untested ones, each by its share of unreliability."""
    untested = set(assessment.coverage.never_passed)
    lines: dict[_Line, list[Arc]] = {}
    arcs = written_arcs(assessment.model)
    shares = by_written_arc(assessment.model, assessment.predicted.arc_shares)
    for arc in dict.fromkeys(arcs[index] for index in (-shares).argsort(kind="stable")):
        status = _UNTESTED if arc in untested else _PASSED if passes[arc] else _UNUSED
        line = _Line(arc.source, arc.target, _FAILED if on_arc[arc] else status)
        lines.setdefault(line, []).append(arc)
    return dict(sorted(lines.items(), key=lambda item: item[0].status))


def _neighbourhood(lines: list[_Line], failed: list[str | None]) -> tuple[set[str], list[_Line]]:
    """Take the failed states and the first lines, then grow along lines while there is room."""
    everything = {state for line in lines for state in line[:2]}
    if len(everything) <= MOST_STATES:
        return everything, lines[:MOST_LINES]
    states = {state for state in failed[: MOST_STATES // 3] if state} or set(lines[0][:2])
    grown = True
    while grown:
        before = set(states)
        for line in lines:
            if len(states) < MOST_STATES and (line.source in before or line.target in before):
                states.update(line[:2])
        grown = states != before
    return states, [line for line in lines if {line.source, line.target} <= states][:MOST_LINES]


def _labels(
    model: UsageModel, arcs: list[Arc], on_arc: Counter[tuple[str | None, ...]]
) -> list[str]:
    rows = [
        one_line(arc.stimulus, _LABEL_CHARACTERS)
        + (f" [{times}]" if (times := times_label(model.details_of(arc))) else "")
        + (f" ✕ {on_arc[arc]:,}" if on_arc[arc] else "")
        for arc in sorted(arcs, key=lambda arc: (-on_arc[arc], arc))[:_MOST_STIMULI]
    ]
    if rest := arcs[_MOST_STIMULI:]:
        rows.append(f"and {len(rest):,} more")
    return rows
