import shlex
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from browser import MARKUP, chromium, tab  # noqa: F401
from estimate.samples import LINE, example, model_of, random_model
from holter.assess.figures import assess
from holter.core.dot import Digraph, graph_svg
from holter.core.severity import Severity
from holter.evidence.tally import ClassStep
from holter.fleet.load import load_evidence
from holter.model.usage import ArcDetails, DataClass
from holter.views.html import assessment_page
from holter.views.html.charts import chart
from report.runs import GROUP, judged, run_of
from support import EXAMPLES

# ruff: noqa: F811


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")]


def test_a_certificate_leads_with_its_verdict_and_prints(tab):
    text = tab.show(assessment_page(judged(run_of(3187), reliability=0.999, mtbf_hours=100)))
    for fact in ("Certified", "≥ 0.9990", "h simulated", "seed 7", "ab" * 32, "rewrite the chain"):
        assert fact in text
    assert tab.page.locator(".signature").bounding_box()["y"] < 800
    assert tab.page.locator("svg").count() == 6
    assert tab.page.pdf().startswith(b"%PDF")
    tab.page.set_viewport_size({"width": 380, "height": 700})
    assert tab.page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_no_label_of_a_chart_is_cut_off(tab):
    def draw(axes):  # at some heights the layout makes room for more ticks, with longer numbers
        axes.plot([0, 1], [0, 0.3], label="line")
        axes.set(ylim=(0, 0.355), xlabel="across", ylabel="up")

    tab.show("".join(chart("chart", draw, (4.3, height / 20)) for height in range(50, 58)))
    left = "getBoundingClientRect().left"
    margins = f"all => all.map(text => text.{left} - text.ownerSVGElement.{left})"
    assert min(tab.page.locator("svg text").evaluate_all(margins)) >= 0


def test_markup_stays_text_everywhere(tab):
    name, path = "<b>\\N&lt;$a$", "-my run's; $(x).holter"
    model = model_of(f"{name} <i> E 1")
    details = {model.arcs[0]: ArcDetails(requirements=(MARKUP,))}
    model = replace(model, name=MARKUP, details=details)
    console = MARKUP + "\x00\ud800"
    evidence = run_of(9, {2, 3, 5}, model, path, console=console, steps_before=(MARKUP,))
    evidence.problems.append(MARKUP)
    text = tab.show(assessment_page(judged(evidence, reliability=0.999)))
    assert "Rejected" in text
    assert MARKUP + "\\x00\\ud800" in tab.text(".failure")
    assert MARKUP in tab.text(".flaws")
    assert name in tab.page.locator(".graph svg").text_content()
    command = ["holter", "replay", f"./{path}", "--use", "2", "--port", "PORT"]
    assert shlex.split(tab.text(".replay")) == command


def test_requirements_and_no_replay_of_a_watched_device(tab):
    first, second = LINE.arcs
    names = {first: ("R1", "R3"), second: ("R2", "R3")}
    model = replace(LINE, details={arc: ArcDetails(requirements=names[arc]) for arc in names})
    text = " ".join(tab.show(assessment_page(judged(run_of(5, {2}, model, seed=None)))).split())
    assert "R1 failed 1 of 1 4 1 R3 failed 2 of 2 8 1 R2 covered 1 of 1 4 0" in text
    assert "there is no verdict" in text
    assert "holter replay" not in text


@pytest.mark.parametrize("table", ["five_state_steps.csv", "five_state_counts.csv"])
def test_tables_as_evidence(tab, table):
    evidence = load_evidence([EXAMPLES / table], example("five_state"))
    text = tab.show(assessment_page(judged(evidence, reliability=0.5, mtbf_hours=1)))
    assert evidence.sha256 in text
    assert "holter replay" not in text


def test_classes_of_data_with_the_failing_ones_first(tab):
    classes = (DataClass("low", 0.75, ((0,),)), DataClass(MARKUP, 0.25, ((1,),)))
    arc = LINE.arcs[0]
    model = replace(LINE, details={arc: ArcDetails(data="volts")}, data={"volts": classes})
    evidence = run_of(5, {2}, model)
    steps = {ClassStep(*arc[:2], "low"): 4, ClassStep(*arc[:2], MARKUP, Severity.CRITICAL): 1}
    evidence.tallies[GROUP].class_steps.update(steps)
    text = " ".join(tab.show(assessment_page(judged(evidence))).split())
    assert f"volts {MARKUP} 0.25 1 1 volts low 0.75 4 0" in text


def test_builds_side_by_side(tab):
    evidence = run_of(40)
    evidence.tallies[GROUP._replace(build=MARKUP)] = run_of(40, range(21)).total()
    text = tab.show(assessment_page(assess(evidence, quick=True, by="build")))
    assert f"{MARKUP} worse – 40 20 40.0 h simulated 20" in " ".join(text.split())


def test_no_evidence_yet(tab):
    assert "Undecided" in tab.show(assessment_page(judged(run_of(0), reliability=0.9)))


def test_a_large_model_is_drawn_around_its_failures(tab):
    page = assessment_page(judged(run_of(3, {2}, random_model(1, 999))))
    assert "30 of 1,000 states" in tab.show(page)
    assert "✕ 1" in tab.page.locator(".graph svg").text_content()
    assert len(page) < 300_000


def test_labels_stay_text_in_graphs_and_charts():
    labels = [MARKUP, "<<b>x</b>>", "ends\\", "a\\lb\\G", "&#65;", "-->", "{a|b}"]
    graph = Digraph()
    for label in labels:
        graph.edge(label, label, label=label)
    assert sorted(texts(graph_svg(graph))) == sorted(labels * 2)
    assert MARKUP in texts(chart(MARKUP, lambda axes: axes.set_xlabel(MARKUP), (8, 2)))


def test_graphviz_is_given_up_on():
    assert graph_svg(Digraph(), timeout_s=0.001) is None
