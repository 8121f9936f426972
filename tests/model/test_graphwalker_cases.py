"""Files that GraphWalker itself reads, and files that are no model. Values are counted by hand."""

import json
from pathlib import Path

import pytest

from holter import InputError, describe, read_model

CASES = Path(__file__).parent / "cases"


def steps(path, **choices):
    return describe(read_model(path, **choices)).use_length_mean


def test_keywords_in_any_case():
    assert steps(CASES / "keyword_case.graphml") == pytest.approx(1 + 1 / 0.25)


def test_old_keywords_are_no_part_of_a_name():
    model = read_model(CASES / "old_keywords.graphml")
    assert model.arcs[1:] == (("v_On", "e_Press", "v_Menu"), ("v_Menu", "e_Press", "v_Off"))


def test_models_may_repeat_one_start():
    assert steps(CASES / "one_start_twice.json") == pytest.approx(3)


def test_set_up_before_a_loop():
    with pytest.raises(InputError, match="--start v_Home --write") as caught:
        read_model(CASES / "setup_then_loop.json")
    assert "--end" not in str(caught.value)
    assert steps(CASES / "setup_then_loop.json", start="v_Home") == pytest.approx(1.6)


@pytest.mark.parametrize(
    "label",
    [
        "e_Dim // was weight=0.1\nWEIGHT = .75",
        "e_Dim /* [never] */ weight=0.75 Dependency=50",
        "e_Dim / init=1; shared = true;\nweight=0.75\nreqtag: R1",
    ],
)
def test_comments_and_actions_are_not_keywords(tmp_path, label):
    text = (CASES / "keyword_case.graphml").read_text().replace("e_Dim\nWeight=0.75", label)
    (tmp_path / "m.graphml").write_text(text)
    model = read_model(tmp_path / "m.graphml")
    assert (model.arcs[1].stimulus, model.probabilities()[1]) == ("e_Dim", 0.75)


def test_json_of_graphwalker_3(tmp_path):
    edges = [
        {"id": "1", "name": "e_On", "dstVertexId": "a", "startElement": True},
        {"id": "2", "name": "e_Off", "srcVertexId": "a", "dstVertexId": "b"},
    ]
    path = tmp_path / "m.json"
    path.write_text(json.dumps({"vertices": [{"id": "a"}, {"id": "b"}], "edges": edges}))
    assert read_model(path).arcs == (("Start", "e_On", "a"), ("a", "e_Off", "b"))


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("lamp.pm", (CASES / "lamp.pm").read_text(), "PRISM's language"),
        ("lamp.txt", (CASES / "lamp.pm").read_text(), "PRISM's language"),
        ("m.xml", '<?xml version="1.0"?>\n<scxml initial="a"/>', "SCXML"),
        ("m.png", "\0", "a picture"),
    ],
    ids=lambda text: text[:8],
)
def test_other_kinds_are_named(tmp_path, name, text, kind):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{kind}, which is not read. Holter reads TOML"):
        read_model(tmp_path / name)
