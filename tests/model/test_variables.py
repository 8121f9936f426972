"""Models with variables unfold into the right chain, and are written back as they were."""

import json
from pathlib import Path

import pytest
from pytest import approx

from holter import InputError, describe, read_model, write_model
from holter.model.formats.toml import model_to_toml, parse_model
from holter_hil import generate
from support import holter, shared_data

KEYPAD = Path(__file__).parents[1] / "data" / "keypad.toml"
CHARGER = """
arcs = [
  { from = "Idle", stimulus = "drain", to = "Idle", probability = 0.5, when = "level > 0", set = { level = "level - 1", hot = false } },
  { from = "Idle", stimulus = "plug", to = "Charging", probability = 0.3, when = "level < 4 and not hot" },
  { from = "Idle", stimulus = "plug", to = "Charging", probability = 0.1, when = "level < 4 and hot", set = { hot = false } },
  { from = "Idle", stimulus = "off", to = "Off", probability = 0.2 },
  { from = "Charging", stimulus = "tick", to = "Charging", probability = 0.6, set = { level = "min(level + 2, 4)", hot = "level % 2 == 1" } },
  { from = "Charging", stimulus = "unplug", to = "Idle", probability = 0.4 },
]
[variables]
level = { start = 1, min = 0, max = 4 }
hot = false
"""  # noqa: E501
CHARGER_IN_PRISM = """
dtmc
formula drain = level > 0 ? 0.5 : 0;
formula cool = level < 4 & !hot ? 0.3 : 0;
formula warm = level < 4 & hot ? 0.1 : 0;
formula all = drain + cool + warm + 0.2;
module charger
  s : [0..2] init 0;
  level : [0..4] init 1;
  hot : bool init false;
  [] s=0 -> drain/all : (level'=max(level-1, 0)) & (hot'=false) + cool/all : (s'=1)
          + warm/all : (s'=1) & (hot'=false) + 0.2/all : (s'=2);
  [] s=1 -> 0.6 : (level'=min(level+2, 4)) & (hot'=(mod(level, 2)=1)) + 0.4 : (s'=0);
  [] s=2 -> true;
endmodule
rewards "steps" s<2 : 1; endrewards
rewards "charging" s=1 : 1; endrewards
"""


def keypad(old="", new=""):
    assert old in KEYPAD.read_text()
    return parse_model(KEYPAD.read_text().replace(old, new), "m.toml")


def test_keypad_has_its_closed_form():
    figures = describe(keypad()).to_dict()
    assert list(figures["states"]) == [
        *("Idle", "Keypad [tries=0]", "Open"),
        *("Keypad [tries=1]", "Keypad [tries=2]", "LockedOut"),
    ]
    assert figures["states"]["LockedOut"]["probability_per_use"] == approx(1 / 27)
    assert figures["use_length"]["mean"] == approx(1 + (1 + 1 / 3 + 1 / 9) / 0.9)


def test_storm_agrees_on_prism_variables(tmp_path):
    storm = pytest.importorskip("stormpy", reason="stormpy has no wheel for this platform")
    (path := tmp_path / "charger.pm").write_text(CHARGER_IN_PRISM)
    program = storm.parse_prism_program(str(path))

    def checked(formula):
        properties = storm.parse_properties(formula, program)
        chain = storm.build_model(program, properties)
        return float(storm.model_checking(chain, properties[0]).get_value(chain.initial_states[0]))

    ours = describe(parse_model(CHARGER)).to_dict()
    states = {name: each for name, each in ours["states"].items() if name != "Off"}
    charging = sum(each["visits_per_use"] for name, each in states.items() if "Charging" in name)
    assert checked('R{"steps"}=? [F s=2]') == approx(ours["use_length"]["mean"], rel=1e-5)
    assert checked('R{"charging"}=? [F s=2]') == approx(charging, rel=1e-5)
    assert len(states) > 10
    for name, each in states.items():
        values = name.partition("[")[2][:-1].replace(",", " &")
        formula = f"P=? [F s={int('Charging' in name)} & {values}]"
        assert checked(formula) == approx(each["probability_per_use"], rel=1e-5)


def test_a_blank_keeps_its_ratio():
    model = keypad("probability = 0.6\n", "")
    assert model.probabilities() == approx(keypad().probabilities())
    text = KEYPAD.read_text().replace("probability = 0.6\n", "")
    model = parse_model(text.replace("probability = 0.1", 'probability = 0.1\nwhen = "tries > 0"'))
    assert model.probabilities()[1:3] == approx((2 / 3, 1 / 3))


def test_toml_keeps_the_variables_and_other_formats_unfold(tmp_path):
    night = keypad("probability = 0.1", "probability = 0.1\nprofiles = { night = 0.5 }")
    assert night.probabilities("night")[1:4] == (0.25, 0.5, 0.25)
    for model in (keypad(), night, parse_model(CHARGER)):
        assert "[variables]" in model_to_toml(model)
        assert parse_model(model_to_toml(model)) == model
    written = write_model(keypad(), tmp_path / "m.csv")
    assert "leaves out the variables" in written.warnings[0]
    assert read_model(tmp_path / "m.csv").arcs == keypad().arcs


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("tries < 2", "tries < 3", ":27: with tries=2: 'tries' would be set to 3, outside"),
        ("tries < 2", "tires < 2", ":27: .*no variable 'tires'; did you mean 'tries'"),
        ("tries < 2", "tries", ":27: with tries=0: .*true or false is needed"),
        ("tries + 1", "1 // tries", ":27: with tries=0: .*divides by 0"),
        ("set = { tries", "set = { tires", ":27: .*no variable 'tires' to set"),
        ('to = "LockedOut"', 'to = "Keypda"', "no arc leaves 'Keypda'"),
        ('to = "Keypad"\n\n', 'to = "Keypad"\nwhen = false\n\n', ":10: with tries=0: no guard"),
        ('"clear"', '"wrong_pin"', ":27: with tries=0: .*allowed twice, here and on line 21"),
        ("set = {", "silent = true\nset = {", ":27: with tries=0: a silent arc cannot change"),
        ("start = 0,", "start = 5,", ":8: .*'tries': the start, 5, is outside"),
        ("{ start = 0, min = 0, max = 2 }", "0", ":8: .*a range such as"),
    ],
)
def test_errors_name_the_line_and_the_values(old, new, cause):
    with pytest.raises(InputError, match=cause):
        keypad(old, new)


def counting_to(most):
    text = KEYPAD.read_text().replace("max = 2", f"max = {most}")
    return parse_model(text.replace(" < 2", f" < {most}").replace("== 2", f"== {most}"), "m.toml")


def test_too_many_values_are_refused_by_name():
    with pytest.raises(InputError, match=r":27: .*at most 20,000 states; 'tries' takes the most"):
        counting_to(10**9)


def test_a_large_model_is_covered_as_written():
    uses = generate(counting_to(400), kind="cover").uses
    assert len(uses) <= 5
    assert {step.arc for use in uses for step in use.steps} == {
        each.arc for each in keypad().as_written.arcs
    }


def test_the_command_shows_the_model_as_written(tmp_path):
    shown = holter("model", KEYPAD, "--html", tmp_path / "m.html").stdout
    assert "4 states, 5 arcs" in shown
    assert "tries" not in shown.partition("The variables unfold into 6 states and 10 arcs")[0]


# Browsing needs a valid login, and the other two vertices have all four pairs of values. The
# GraphML file begins with a valid login, and misspells the action that would end it.
@pytest.mark.parametrize(("name", "states"), [("Login.json", 10), ("LoginWithWeight.graphml", 6)])
def test_login_remembers_its_user(name, states):
    model = read_model(shared_data(f"graphwalker/{name}"))
    assert len(model.states) == states
    straight_in = [a for a in model.arcs if a.stimulus == "e_StartClient" and "Browse" in a.target]
    assert [model.values_text(arc.source).count("true") for arc in straight_in] == [2]
    assert parse_model(model_to_toml(model)) == model


def graph(tmp_path, action, guard="b < 6"):
    edges = [
        {"id": "1", "name": "up", "targetVertexId": "A", "guard": guard, "actions": [action]},
        {"id": "2", "name": "out", "targetVertexId": "B", "actions": ["log('bye');"]},
    ]
    model = {
        "startElementId": "A",
        "actions": ["var a = 0; b = 0; title = 'x';"],
        "vertices": [{"id": "A"}, {"id": "B"}],
        "edges": [edge | {"sourceVertexId": "A"} for edge in edges],
    }
    (path := tmp_path / "m.json").write_text(json.dumps({"models": [model]}))
    return read_model(path)


def test_actions_take_effect_in_order(tmp_path):
    model = graph(tmp_path, "a++; b += a;")
    values = [model.values_text(state) for state in model.states if state != "B"]
    assert values == ["a=0, b=0", "a=1, b=1", "a=2, b=3", "a=3, b=6"]
    assert "b = { start = 0, min = 0, max = 6 }" in model_to_toml(model)


@pytest.mark.parametrize("action", ["b = f(b);", "if (x) { y = 1; b++; }", "c = b++;", "b = b / 2"])
def test_other_javascript_is_refused(tmp_path, action):
    with pytest.raises(InputError, match=r":1: .*cannot be unfolded.*--ignore-guards"):
        graph(tmp_path, action)
