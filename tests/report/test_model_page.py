import json

from typer.testing import CliRunner

from browser import MARKUP, chromium, tab  # noqa: F401
from holter import Arc, UsageModel, describe, read_model
from holter.views.html.model import model_page
from holter_cli.main import app_of
from support import EXAMPLES


def test_names_stay_text(tab):  # noqa: F811
    arcs = (Arc(MARKUP, MARKUP, MARKUP), Arc(MARKUP, "stop", "End"))
    model = UsageModel(MARKUP, MARKUP, arcs, {"default": (0.75, 0.25)})
    assert "Which probabilities matter most" in tab.show(model_page(describe(model)))
    assert tab.text("h1").startswith(MARKUP)
    assert "stop (0.25)" in tab.page.text_content("figure.graph")


def test_every_output_at_once(tmp_path):
    source, page, copy = EXAMPLES / "diamond.csv", tmp_path / "m.html", tmp_path / "m.toml"
    flags = ["--json", "--html", str(page), "--write", str(copy), "--passage-to", "A"]
    found = json.loads(CliRunner().invoke(app_of(["model"]), ["model", str(source), *flags]).stdout)
    assert found["cover"]["cheapest"] == {"uses": 2, "steps": 4}
    assert round(found["states"]["A"]["steps_to_target"], 9) == 3
    assert "2 uses, with 4 steps" in page.read_text("utf-8")
    assert read_model(copy) == read_model(source)
