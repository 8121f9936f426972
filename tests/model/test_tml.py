"""Reading and writing TML. Expected probabilities are worked out by hand."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holter.core.errors import InputError
from holter.model.formats.tml_writer import model_to_tml
from holter.model.probabilities import normalized
from holter.model.read import read_model
from holter.model.usage import Arc, ArcDetails, UsageModel

DOOR = """($ assume(1) normalize(1) $) // a comment
model door {$ a label with [brackets]
and "quotes" $}
[Enter] "power" [Is shut]
[Is shut] ($ 3 $) night:($ 1/2 $) "open" Lock select "right" [Open] default [Is shut] end
   /* "gone" [Open] */ "say \\"off\\"" note:|$ "not" [An arc]
   [Exit]
[Open] "close" Lock [Is shut]
end"""
LOCK = 'model Lock [Enter] ($ 0.9 $) away:($ .2 $) "right" [Exit] "wrong" [Exit] end'


def read(folder, text, **submodels):
    for name, content in {"main": text, **submodels}.items():
        (folder / f"{name}.tml").write_text(content, encoding="utf-8")
    return read_model(folder / "main.tml")


def shares(model, profile="default"):
    return dict(zip(model.arcs, model.probabilities(profile), strict=True))


def test_profiles_labels_and_submodels(tmp_path):
    model = read(tmp_path, DOOR, Lock=LOCK)
    assert shares(model) == {
        ("Enter", "power", "Is shut"): 1,
        ("Is shut", "open", "Lock.Enter"): 0.75,
        ("Lock.Enter", "right", "Open"): 0.9,
        ("Lock.Enter", "wrong", "Is shut"): 0.1,
        ("Is shut", 'say "off"', "Exit"): 0.25,
        ("Open", "close", "Lock#2.Enter"): 1,
        ("Lock#2.Enter", "right", "Is shut"): 0.9,
        ("Lock#2.Enter", "wrong", "Is shut"): 0.1,
    }
    assert shares(model, "night")["Is shut", "open", "Lock.Enter"] == pytest.approx(1 / 3)
    assert shares(model, "away")["Lock#2.Enter", "wrong", "Is shut"] == 0.8
    assert (model.name, model.ends, model.warnings) == ("door", {"Exit"}, ())


@pytest.mark.parametrize(
    ("model", "state", "arc", "expected"),
    [
        ("", "", "", 1 / 3),
        ("", "", "($ 1 - 0.999999 $)", 1e-6),
        ("($ a = 2 b = a^-2 $)", "", "($ b $)", 0.25),
        ("($ assume(1); $)", "($ normalize(1) $)", "($ 2^3^0 + 2*3 $)", 0.8),
        ("($ assume(1) normalize(1) $)", "($ fill(10) $)", "($ 8 - 4 - -2^2/4 $)", 0.5),
        ("($ normalize(1) assume(1) $)", "($ assume(3) $)", "($ (1+1)*2 $)", 0.4),
    ],
)
def test_constraints(tmp_path, model, state, arc, expected):
    text = f'{model} model m {state} [Enter] {arc} "a" [Exit] "b" [Exit] "c" [Exit] end'
    assert read(tmp_path, text).probabilities()[0] == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("arc", "cause"),
    [
        ('($ 9^9^9^9 $) "a" [Exit]', "beyond"),
        ('($ 1e99999999999999999999 $) "a" [Exit]', "beyond"),
        ('($ 1e-999 $) "a" [Exit]', "beyond"),
        ('($ 1/0 $) "a" [Exit]', "divides by zero"),
        ('($ 0^-1 $) "a" [Exit]', "divides by zero"),
        ('($ -1 $) "a" [Exit]', "below 0"),
        ('($ 1 2 $) "a" [Exit]', "one weight"),
        ('($ emax $) "a" [Exit]', "'emax' is not supported"),
        ('($ __import__("os") $) "a" [Exit]', "not a valid constraint"),
        ('($ exit(1) $) "a" [Exit]', "not one of assume"),
        (f'($ {"-" * 500}1 $) "a" [Exit]', "deep"),
        ('($ x $) "a" [Exit]', "'x' has not been given"),
        ('($ 0.5 $) "a" [Exit]', "sum to 0.5"),
        ('($ 5 $) "a" [Exit]', "normalize"),
        ('"a" [Exit] "a" [Enter]', "twice"),
        ('"a" [Exit] "b" [enter]', "did you mean 'Enter'"),
        ('"a [Exit]', "is it closed"),
        ('"a" main [Exit]', "includes itself"),
        ('"a" ../main [Exit]', "outside"),
        ('"a" Absent [Exit]', "not there"),
        ('"a" Lock select "right" [Exit] end', "none for 'wrong'"),
        ('"a" Lock select "rihgt" [Exit] default [Exit] end', "did you mean 'right'"),
    ],
    ids=lambda text: text[:30],
)
def test_refusals_name_the_line(tmp_path, arc, cause):
    with pytest.raises(InputError, match=rf"main\.tml:2: .*{cause}"):
        read(tmp_path, f"model m\n[Enter] {arc}\nend", Lock=LOCK)


def test_a_link_may_not_lead_out_of_the_folder(tmp_path):
    (tmp_path / "Lock.tml").write_text(LOCK)
    (folder := tmp_path / "models").mkdir()
    (folder / "Lock.tml").symlink_to(tmp_path / "Lock.tml")
    with pytest.raises(InputError, match="outside"):
        read(folder, DOOR)


@pytest.mark.parametrize(("width", "depth", "cause"), [(30, 10, "200,000"), (1, 30, "20 deep")])
def test_submodels_that_blow_up(tmp_path, width, depth, cause):
    def calling(level):
        return f"model m [Enter] {' '.join(f'{q}{n}{q} s{level} [Exit]' for n in range(width))} end"

    q = '"'
    files = {f"s{level}": calling(level + 1) for level in range(depth)}
    with pytest.raises(InputError, match=cause):
        read(tmp_path, calling(0), **files, **{f"s{depth}": LOCK})


AWKWARD = [
    "Enter",
    "Exit",
    "end",
    "a b",
    '"',
    "\\",
    '\\"',
    "// x",
    "/*",
    "($ 1 $)",
    "|$",
    "é",
    "007",
]
NAMES = st.sampled_from(AWKWARD) | st.text(st.characters(categories=["L", "N", "S"]), min_size=1)


@st.composite
def models(draw):
    states = draw(st.lists(NAMES, min_size=1, max_size=6, unique=True))
    inner = states[: draw(st.integers(1, len(states)))]
    profiles = draw(st.sets(st.sampled_from(["end", "night", "v1.2", "7", "é-x"])))
    arcs, columns = [], {name: [] for name in ["default", *sorted(profiles)]}
    for number, state in enumerate(inner):
        targets = inner[number + 1 : number + 2] or states[len(inner) :] or inner[:1]
        targets += draw(st.lists(st.sampled_from(states), max_size=2))
        size = {"min_size": len(targets), "max_size": len(targets)}
        stimuli = draw(st.lists(NAMES | st.just(" [x] "), unique=True, **size))
        arcs += map(Arc, [state] * len(targets), stimuli, targets)
        for column in columns.values():
            column += normalized(draw(st.lists(st.floats(1e-30, 1), **size)))
    return UsageModel("end", states[0], tuple(arcs), {k: tuple(v) for k, v in columns.items()})


@settings(max_examples=80, derandomize=True, deadline=None)
@given(models())
def test_round_trip(tmp_path_factory, model):
    warned = []
    assert read(tmp_path_factory.mktemp("tml"), model_to_tml(model, warned.append)) == model
    assert len(warned) == (len(model.ends) != 1)


def simple(*arcs, profile="default"):
    even = (1 / len(arcs),) * len(arcs)
    return UsageModel(
        "m", arcs[0][0], tuple(Arc(*a) for a in arcs), {"default": even, profile: even}
    )


@pytest.mark.parametrize(
    "model",
    [
        simple(("A", "go", "B"), ("A", "go", "C")),
        simple(("A[0]", "go", "B")),
        simple(("A ", "go", "B")),
        simple(("A", "g\no", "B")),
        simple(("A", "go", "B"), profile="at night"),
    ],
)
def test_what_tml_cannot_hold_is_refused(model):
    with pytest.raises(InputError, match="TML cannot hold"):
        model_to_tml(model)


def test_what_is_left_out_is_warned_of(tmp_path):
    model = simple(("A", "go", "B"))
    model = replace(model, name="my pump", details={model.arcs[0]: ArcDetails(prior=(2, 1))})
    with pytest.warns(UserWarning) as warned:
        text = model_to_tml(model)
    assert ["my_pump" in str(warned[0].message), "priors" in str(warned[1].message)] == [True] * 2
    assert read(tmp_path, text).arcs == model.arcs
