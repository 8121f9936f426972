"""The page of architecture risk, with the dependency graph coloured by risk."""

from collections import defaultdict

from markupsafe import Markup

from holter.core.dot import Digraph, graph_svg
from holter.studies.risk import wording
from holter.studies.risk.factors import RiskTable
from holter.studies.risk.parts import Architecture
from holter.studies.risk.study import RiskStudy
from holter.studies.risk.wording import figure, name_of
from holter.views.html.page import AMBER, BLUE, GREY, INK, RED, render

MOST_COMPONENTS, MOST_CONNECTORS = 30, 70
_BANDS = ((0.5, RED, "#f9dedc"), (0.1, AMBER, "#fcecc8"), (0.0, BLUE, "#e3eef8"))
_START, _END = "-> start", "-> end"  # no component's name holds an arrow


def risk_page(study: RiskStudy) -> str:
    tables = wording.tables(study)
    graphs = {name: graph_svg(_graph(study.architecture, each)) for name, each in tables.items()}
    cards = []
    for source, table in tables.items():
        cards.append((f"Total risk, {source}", *wording.total(table)))
        for part, factor in list(table.factors.items())[:1]:
            cards.append((f"Riskiest part, {source}", name_of(part), f"risk {figure(factor.risk)}"))
    return render(
        "risk/page.html",
        study=study,
        cards=cards,
        graphs={source: svg and Markup(svg) for source, svg in graphs.items()},
        sections=wording.sections(study),
        caution=wording.CAUTION,
        name_of=name_of,
        most_components=MOST_COMPONENTS,
        most_connectors=MOST_CONNECTORS,
    )


def _colours(risk: float) -> tuple[str, str]:
    return next((line, fill) for least, line, fill in _BANDS if risk >= least)


def _graph(architecture: Architecture, table: RiskTable) -> Digraph:
    behaviour, factors = table.behaviour, table.factors
    external = [name for name in architecture.components if name not in factors]
    names = [*(part for part in factors if isinstance(part, str)), *external][:MOST_COMPONENTS]
    graph = Digraph(nodesep=0.3, ranksep=0.4, bgcolor="transparent")
    graph.defaults("node", shape="box", fontname="Helvetica", fontsize=12, fontcolor=INK)
    graph.defaults("edge", fontname="Helvetica", fontsize=10, arrowsize=0.7, color=GREY)
    for name in names:
        time_ms = behaviour.times_ms.get(name)
        time = f"\n{figure(time_ms)} ms" if time_ms else ""
        if name in factors:
            line, fill = _colours(factors[name].risk)
            label = f"{name_of(name)}\nrisk {figure(factors[name].risk)}{time}"
            graph.node(name, label=label, style="filled,rounded", color=line, fillcolor=fill)
        else:
            graph.node(name, label=name_of(name) + time, style="dashed,rounded", color=GREY)
    pairs = [part for part in factors if not isinstance(part, str) and set(part) <= set(names)]
    for pair in pairs[:MOST_CONNECTORS]:
        risk, probability = factors[pair].risk, behaviour.probabilities.get(pair)
        if probability or risk or not table.total:
            label = f" risk {figure(risk)}" + f"\n p {figure(probability or 0)}" * bool(table.total)
            colour = _colours(risk)[0]
            graph.edge(*pair, label=label, color=colour, fontcolor=colour, penwidth=1 + 2.5 * risk)
    if table.total:
        _add_ends(graph, table, names)
    return graph


def _add_ends(graph: Digraph, table: RiskTable, names: list[str]) -> None:
    leaving: dict[str, float] = defaultdict(float)
    for (sender, _), probability in table.behaviour.probabilities.items():
        leaving[sender] += probability
    graph.node(_START, label="start", shape="plaintext", height=0.2)
    graph.node(_END, label="end", shape="plaintext", height=0.2)
    for name in names:
        if chance := table.behaviour.start.get(name):
            graph.edge(_START, name, label=f" p {figure(chance)}", fontcolor=GREY)
        if (chance := 1 - leaving[name]) > 1e-9:
            graph.edge(name, _END, label=f" p {figure(chance)}", fontcolor=GREY, style="dotted")
