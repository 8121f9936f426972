"""From a GraphWalker graph, in either of its file formats, to a draft of a usage model.

- A vertex is a state and an edge is an arc. Vertices that are shared make one state.
- Whatever is marked as blocked is left out, with a warning.
- A graph with guards is refused, unless the user asks for them to be ignored.
- A use ends where no edge leads on or, if there is no such place, back at the first vertex.
"""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter.core.text import counted
from holter.model.draft import Draft, DraftArc, Findings
from holter.model.formats.choices import (
    Choices,
    check_uses_end,
    listed,
    with_bounds,
    without_unreached,
)
from holter.model.formats.graphwalker_scripts import Script, ScriptError, Scripts
from holter.model.formats.shares import read_share
from holter.model.probabilities import fill_profiles
from holter.model.usage import DEFAULT_PROFILE, Arc, ArcDetails, Rule, Variable
from holter.tables.names import quoted

Key = tuple[int, str]  # a model's number in the file, and an id within that model


class Element(NamedTuple):
    """A vertex or an edge."""

    key: Key
    name: str
    line: int
    requirements: tuple[str, ...] = ()
    blocked: bool = False
    shared: str = ""
    source: str = ""
    target: str = ""
    weight: str = ""
    guard: str = ""
    actions: tuple[str, ...] = ()

    @property
    def scripts(self) -> list[Script]:
        return [Script(action, self.key[0], self.line) for action in self.actions]

    @property
    def guard_script(self) -> Script:
        return Script(self.guard, self.key[0], self.line)

    @property
    def label(self) -> str:
        return self.name or self.key[1]

    @property
    def source_key(self) -> Key:
        return self.key[0], self.source

    @property
    def target_key(self) -> Key:
        return self.key[0], self.target


@dataclass
class Graph:
    """One GraphWalker model, whether it was read from JSON or from GraphML."""

    name: str
    vertices: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)
    starts: list[Key] = field(default_factory=list)  # of vertices or edges
    actions: list[Script] = field(default_factory=list)  # run before the walk begins


def draft_of_graph(graph: Graph, path: Path, findings: Findings, choices: Choices) -> Draft:
    vertices = _checked_vertices(graph, findings)
    edges = _open_edges(graph, vertices, findings)
    variables, rules = _read_guards(graph, edges, vertices, findings, path, choices)
    names = _state_names(graph, findings)
    start, first_edge = (choices.start, None)
    if start is None:
        start, first_edge = _start(graph, edges, names, path, choices)
    # An edge out of a vertex that nothing enters is walked once, and only if it is the start.
    entered = {names[edge.target_key] for edge in edges}
    inner = [edge for edge in edges if edge.source]
    if first_edge and first_edge.source and names[first_edge.source_key] not in entered:
        inner.remove(first_edge)
    arcs = _arcs(inner, vertices, names, rules, findings)
    findings.raise_errors()
    draft = Draft(graph.name, findings, arcs, start, variables=variables, javascript=True)
    if start not in {entry.arc.source for entry in arcs} and not choices.start:
        raise InputError(f"no edge leaves the first vertex, {quoted(start)}", path)
    draft = with_bounds(draft, choices)
    draft = without_unreached(draft) if draft.arcs else draft
    _set_ends(draft, start, path, choices)
    if first_edge:
        _add_first_edge(draft, first_edge, vertices[first_edge.target_key], start)
    return draft


def _checked_vertices(graph: Graph, findings: Findings) -> dict[Key, Element]:
    vertices: dict[Key, Element] = {}
    for vertex in graph.vertices:
        if vertices.setdefault(vertex.key, vertex) is not vertex:
            findings.error(f"two vertices have the id {quoted(vertex.key[1])}", vertex.line)
    for edge in graph.edges:
        for key in (edge.target_key, edge.source_key) if edge.source else (edge.target_key,):
            if key not in vertices:
                cause = f"the edge {quoted(edge.label)} joins {quoted(key[1])}, which is no vertex"
                findings.error(cause, edge.line)
    if not graph.edges:
        findings.error("the model has no edges")
    findings.raise_errors()
    return vertices


def _open_edges(graph: Graph, vertices: dict[Key, Element], findings: Findings) -> list[Element]:
    closed = {key for key, vertex in vertices.items() if vertex.blocked}
    if blocked := [each for each in graph.vertices + graph.edges if each.blocked]:
        labels = listed([each.label for each in blocked])
        findings.warn(f"left out what is BLOCKED: {labels}", blocked[0].line)
    return [
        edge
        for edge in graph.edges
        if not edge.blocked and closed.isdisjoint((edge.source_key, edge.target_key))
    ]


def _read_guards(
    graph: Graph,
    edges: list[Element],
    vertices: dict[Key, Element],
    findings: Findings,
    path: Path,
    choices: Choices,
) -> tuple[tuple[Variable, ...], dict[Element, Rule]]:
    """Return the variables that the guards need, and the rule of each edge."""
    guarded = [edge for edge in edges if edge.guard]
    if guarded and choices.ignore_guards:
        guards = listed([f"{edge.label} [{edge.guard}]" for edge in guarded])
        cause = f"ignored {counted(len(guarded), 'guard')}, so some uses may be impossible"
        findings.warn(f"{cause}: {guards}", guarded[0].line)
    if not guarded or choices.ignore_guards:
        return (), {}
    actions = {edge: edge.scripts + vertices[edge.target_key].scripts for edge in edges}
    starts = graph.starts or [edge.key for edge in edges if not edge.source]
    first = graph.actions + [each for e in edges if e.key in starts for each in actions[e]]
    first += [each for key in starts if key in vertices for each in vertices[key].scripts]
    later = [each for scripts in actions.values() for each in scripts]
    try:
        scripts = Scripts([edge.guard_script for edge in guarded], first + later)
        rules = {edge: scripts.rule(edge.guard_script, actions[edge]) for edge in edges}
        return scripts.variables(first), rules
    except ScriptError as error:
        advice = choices.advice(path, "--ignore-guards")
        raise InputError(
            f"{error}. To take the graph as drawn, {advice}", path, error.line
        ) from None


def _state_names(graph: Graph, findings: Findings) -> dict[Key, str]:
    """Vertices that are shared are one state. Others that have one name are told apart by id."""
    groups: dict[str | Key, list[Element]] = defaultdict(list)
    for vertex in graph.vertices:
        groups[vertex.shared or vertex.key].append(vertex)
    uses = Counter(group[0].label for group in groups.values())
    several_models = any(vertex.key[0] for vertex in graph.vertices)
    names: dict[Key, str] = {}
    taken = set()
    for group in groups.values():
        first = group[0]
        (model, identifier), name = first.key, first.label
        if uses[name] > 1:
            name += f" ({model + 1}.{identifier})" if several_models else f" ({identifier})"
        if name in taken:
            findings.error(f"two vertices would be called {quoted(name)}; rename one", first.line)
        taken.add(name)
        if len({vertex.key[0] for vertex in group}) < len(group):
            cause = f"vertices of one model share {quoted(first.shared)}; they are made one state"
            findings.warn(cause, first.line)
        names.update((vertex.key, name) for vertex in group)
    if repeated := [name for name, count in uses.items() if count > 1]:
        findings.warn(
            f"vertices with the same name are told apart by their ids: {listed(repeated)}"
        )
    return names


def _start(
    graph: Graph, edges: list[Element], names: dict[Key, str], path: Path, choices: Choices
) -> tuple[str, Element | None]:
    """Return the first state, and the edge by which the walk enters it, if there is one."""
    by_key = {edge.key: edge for edge in edges}
    starts = graph.starts or [edge.key for edge in edges if not edge.source]
    if len(starts) != 1:
        cause = f"the file marks {len(starts)} places to start"
    elif edge := by_key.get(starts[0]):
        return names[edge.target_key], edge
    elif starts[0] in names:
        return names[starts[0]], None
    else:
        cause = f"the start element {quoted(starts[0][1])} is missing or blocked"
    raise InputError(f"{cause}; {choices.advice(path, '--start STATE')}", path)


def _arcs(
    edges: list[Element],
    vertices: dict[Key, Element],
    names: dict[Key, str],
    rules: dict[Element, Rule],
    findings: Findings,
) -> list[DraftArc]:
    leaving: dict[Key, list[DraftArc]] = defaultdict(list)
    for edge in edges:
        weight = read_share(edge.weight, findings, edge.line) if edge.weight else 0
        arc = Arc(names[edge.source_key], edge.label, names[edge.target_key])
        stated = {DEFAULT_PROFILE: weight} if weight else {}
        details = _details(edge.requirements + vertices[edge.target_key].requirements)
        leaving[edge.source_key].append(
            DraftArc(arc, edge.line, stated, details, rules.get(edge, Rule()))
        )
    # At a shared state the walker picks evenly among its vertices that have a way out.
    vertex_counts = Counter(names[key] for key in leaving)
    merged: dict[tuple[Arc, Rule], DraftArc] = {}
    for entries in leaving.values():
        shares = fill_profiles(entries, findings)[DEFAULT_PROFILE]
        for (arc, line, _, details, rule), share in zip(entries, shares, strict=True):
            share /= vertex_counts[arc.source]
            if twin := merged.get((arc, rule)):
                share += twin.probabilities[DEFAULT_PROFILE]
                both = filter(None, (twin.details, details))
                details = _details(tuple(name for each in both for name in each.requirements))
            merged[arc, rule] = DraftArc(arc, line, {DEFAULT_PROFILE: share}, details, rule)
    return list(merged.values())


def _details(requirements: tuple[str, ...]) -> ArcDetails | None:
    return ArcDetails(requirements=tuple(dict.fromkeys(requirements))) if requirements else None


def _set_ends(draft: Draft, start: str, path: Path, choices: Choices) -> None:
    sources = {arc.source for arc, *_ in draft.arcs}
    draft.ends = frozenset(arc.target for arc, *_ in draft.arcs if arc.target not in sources)
    if unnamed := sorted(draft.ends - set(choices.ends)):
        draft.findings.warn(f"a use ends where no edge leads on: {listed(unnamed)}")
    check_uses_end(draft, start, draft.ends, path, choices)


def _add_first_edge(draft: Draft, edge: Element, target: Element, first: str) -> None:
    if not draft.ends:
        draft.findings.warn(
            f"a use ends on its return to {quoted(first)}, so the start edge {quoted(edge.label)}"
            " is set-up and no part of a use",
            edge.line,
        )
        return
    states = {state for arc, *_ in draft.arcs for state in (arc.source, arc.target)}
    draft.start = "Start"
    while draft.start in states:
        draft.start = f"({draft.start})"
    details = _details(edge.requirements + target.requirements)
    draft.arcs.insert(0, DraftArc(Arc(draft.start, edge.label, first), edge.line, {}, details))
