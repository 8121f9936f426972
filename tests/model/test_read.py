from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from holter.core.errors import InputError
from holter.core.severity import Severity
from holter.model.formats.toml import model_to_toml, parse_model
from holter.model.read import read_model
from holter.model.usage import Arc, ArcDetails, DataClass, Expectation, UsageModel

KETTLE = Path(__file__).parents[1] / "data/examples/model_v1.toml"


@pytest.fixture
def table(tmp_path):
    def read(*rows, header="from,stimulus,to,probability"):
        path = tmp_path / "m.csv"
        path.write_text("\n".join([header, *rows]))
        return read_model(path)

    return read


def choices(*probabilities):
    return [f"A,s{number},End,{text}" for number, text in enumerate(probabilities)]


@pytest.mark.parametrize(
    ("stated", "meant", "warns"),
    [
        (["1/3", "2/3"], [1 / 3, 2 / 3], False),
        (["25%", '"0,75"', "0"], [0.25, 0.75, 0], False),
        (["0.5", "", ""], [0.5, 0.25, 0.25], False),
        (["0.999999999999", ""], [0.999999999999, 1e-12], False),
        (["0.33"] * 3, [1 / 3] * 3, True),
        (["16.7%"] * 6, [1 / 6] * 6, True),
        (["0.7", "0.3", ""], [0.7, 0.3, 0], True),
    ],
)
def test_probabilities(table, stated, meant, warns):
    model = table(*choices(*stated))
    assert model.probabilities() == approx(meant, rel=1e-14, abs=0)
    assert bool(model.warnings) == warns


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (choices(0.5, 0.4), "m.csv:2: the probabilities out of 'A' sum to 0.9, not 1"),
        (choices(0.99), "sum to 0.99"),
        (choices(0.333, 0.333, 0.324), "sum to 0.99"),
        (choices(0.7, 0.7, ""), "sum to 1.4"),
        (choices(1, -0.1), "m.csv:3: the probability -0.1 is not between"),
        (choices(30, 70), "write 30%"),
        (choices("NaN"), "'NaN' is not a probability"),
        (choices("1/0"), "not a probability"),
        (choices("03-Jan"), "into a date"),
        (["A,stay,A,1", "A,go,End,0"], "no way from 'A' to an end"),
        (["A,go,B,1", "B,stay,B,1"], "no way from 'B' back to the start"),
        (["Idle,go,Busy,", "Busy,go,idle,", "Busy,off,End,"], "m.csv:3: .* did you mean 'Idle'"),
        (["A,,B,1"], "'stimulus' is blank"),
        ([], "no arcs"),
    ],
)
def test_errors(table, rows, message):
    with pytest.raises(InputError, match=message):
        table(*rows)


def test_all_errors_are_told_at_once(table):
    with pytest.raises(InputError) as caught:
        table("A,a,End,0.5", "A,b,Trap,0.2", "A,a,End,0.3", "Trap,c,Trap,1", "Lost,d,End,x")
    heading, *errors = str(caught.value).splitlines()
    assert "5 errors" in heading
    expected = [
        "2: the prob",
        "4: the arc A --a--> End is given twice",
        "5: there is no way",
        "6: 'x'",
        "6: 'Lost' cannot be reached",
    ]
    assert all(f"m.csv:{part}" in error for part, error in zip(expected, errors, strict=True))


def test_an_end_that_may_be_a_slip_is_pointed_out(table):
    model = table("Idle,go,S1,", "S1,a,Idel,", "S1,b,S2,")
    assert len(model.warnings) == 1
    assert "did you mean 'Idle'" in model.warnings[0]


def test_no_probabilities_no_end_and_odd_names(table):
    model = table("NA,a,None", "NA,a,007", "None,b,NA", "007,b,NA", header="from,stimulus,to")
    assert (model.states, model.ends) == (("NA", "None", "007"), frozenset())
    assert model.probabilities() == (0.5, 0.5, 1, 1)


@pytest.mark.parametrize(
    ("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_version_1(tmp_path, encoding, newline):
    (tmp_path / "k.toml").write_text(KETTLE.read_text(), encoding, newline=newline)
    model = read_model(tmp_path / "k.toml")
    assert model.probabilities() == approx([1 / 3, 2 / 3, 0.9, 0.1])
    assert model.probabilities("night") == (0.1, 0.9, 0.9, 0.1)
    limits = (("beep", None, None), ("level", 90, 100), ("lid", 1, 1), ("flow", 2, None))
    expect = tuple(Expectation(*each) for each in limits)
    assert model.details_of(model.arcs[0]) == ArcDetails(expect, "litres", Severity.MINOR, ("R1",))
    assert model.details_of(model.arcs[1]).prior == (2, 1)
    assert model.data["litres"][0] == DataClass("normal", 0.75, (range(1, 6), (10, 20, 30), (7,)))
    assert parse_model(model_to_toml(model), "copy") == model


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version = 1", "version = 2\nnovelty = 1", "version 2.*upgrade"),
        ("start =", "strat =", "did you mean 'start'"),
        ('start = "Idle"', 'start = "idle"', "did you mean 'Idle'"),
        ("probability = 0.1", "probabilty = 0.1", "k.toml:11: .*did you mean 'probability'"),
        ("probability = 0.1", "probability = nan", "k.toml:11: .*finite"),
        ("probability = 0.1", "probability = true", "k.toml:11: .*finite"),
        ("probability = 0.1", "probability 0.1", "k.toml:11: not valid TOML"),
        ("night = 0.1", "night = 0", "no way from 'Idle' to an end in profile 'night'"),
        ('to = "Done"', 'to = "Don"', "k.toml:10: .*did you mean 'Done'"),
        ('data = "litres"', 'data = "liters"', "k.toml:8: .*did you mean 'litres'"),
        ("probability = 0.1", 'probability = 0.1, data = "litres"', "the same data"),
        ('"minor"', '"miner"', "did you mean 'minor'"),
        ("[90, 100]", "[100, 90]", "low limit"),
        ("beep = true", "beep = false", "must be true"),
        ("max = 5", "max = 2147483648", "32 bits"),
        ("[0, 0, 0]", str([0] * 9), "at most 8"),
        ("weight = 3", "weight = -3", "negative"),
        ("[2, 1]", "[0, 1]", "above 0"),
        ("[2, 1]", "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_toml_errors(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_model(KETTLE.read_text().replace(old, new), "k.toml")


def test_lines_of_arcs_written_as_tables():
    arc = '[[arcs]]\nfrom = "A"\nstimulus = """\n[[arcs]] # {"""\nto = "B"\n'
    with pytest.raises(InputError, match=r"m:7: .* twice, first on line 2"):
        parse_model("# [[arcs]]\n" + arc * 2, "m")


names = st.text(min_size=1, max_size=5).filter(str.strip)
limits = st.none() | st.just(5)
details = st.builds(
    ArcDetails,
    expect=st.lists(st.builds(Expectation, names, limits, limits, limits), max_size=1).map(tuple),
    data=st.none(),
    requirements=st.lists(names, max_size=2).map(tuple),
    prior=st.tuples(st.floats(1e-3, 1e6), st.just(1.0)),
)


@given(st.lists(names, min_size=2, max_size=5, unique=True), names, st.data())
def test_any_model_survives_toml(states, name, data):
    arcs = tuple(Arc(source, name, target) for source in states[:-1] for target in states)
    weights = data.draw(st.lists(st.floats(1e-12, 1), min_size=len(states), max_size=len(states)))
    shares = tuple(weight / sum(weights) for weight in weights) * (len(states) - 1)
    profiles = {"default": shares, name: shares[::-1]}
    classes = {name: (DataClass(name, 1.0, (range(-(2**31), 2**31), (1, 1))),)}
    model = UsageModel(name, states[0], arcs, profiles, {arcs[0]: data.draw(details)}, classes)
    assert parse_model(model_to_toml(model), "copy") == model
