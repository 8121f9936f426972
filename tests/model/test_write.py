import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from holter import Arc, InputError, UsageModel, describe, read_model, write_model
from support import EXAMPLES

KETTLE = read_model(Path(__file__).parents[1] / "data/examples/model_v1.toml")
ODD = ["=A1", "007", "NA", "-1", "'=x", "#N/A", "1e3", "TRUE", "from", "_x005F_", "_x0041_"]
names = st.sampled_from(ODD) | st.text("aé,;|\"' #=<&", min_size=1).map(str.strip).filter(bool)


def ring(*states):
    arcs = tuple(Arc(a, a, b) for a, b in zip(states, [*states[1:], states[0]], strict=True))
    return UsageModel("m", states[0], arcs, {"default": (1.0,) * len(arcs)})


@pytest.mark.parametrize("suffix", [".toml", ".csv", ".tsv", ".xlsx"])
@settings(max_examples=20)
@given(st.lists(names, min_size=1, max_size=4, unique=True), names, st.booleans(), st.data())
def test_round_trip(tmp_path_factory, suffix, states, stimulus, has_end, data):
    targets = states + ["Finished"] * has_end
    arcs = tuple(Arc(source, stimulus, target) for source in states for target in targets)
    weights = [data.draw(st.floats(1e-12, 1)) for _ in targets]
    shares = tuple(weight / sum(weights) for weight in weights) * len(states)
    model = UsageModel("m", data.draw(st.sampled_from(states)), arcs, {"default": shares})
    path = tmp_path_factory.getbasetemp() / f"m{suffix}"
    assert not write_model(model, path, overwrite=True).warnings
    copy = read_model(path)
    assert (copy.start, copy.warnings) == (model.start, ())
    assert set(zip(copy.arcs, copy.probabilities(), strict=True)) == set(
        zip(arcs, shares, strict=True)
    )


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_names_stay_text(tmp_path, suffix):
    [path] = write_model(ring(*ODD), tmp_path / f"m{suffix}").paths
    assert read_model(path) == ring(*ODD)
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}
    else:
        assert not re.search(r'(^|[,\t])"?[=-]', path.read_text(), re.MULTILINE)
    with pytest.raises(InputError, match="would change the name"):
        write_model(ring("A", "A "), path, overwrite=True)
    assert read_model(path) == ring(*ODD)


def test_what_is_left_out_is_told(tmp_path):
    profiles, details = write_model(KETTLE, tmp_path / "k.csv", profile="night").warnings
    assert "every profile but 'night'" in profiles
    assert "expected responses, severities, requirements, priors, stimulus data" in details
    assert read_model(tmp_path / "k.csv").probabilities() == KETTLE.probabilities("night")


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "k.lab").write_text("mine")
    for name, message in [
        ("k.tra", "--overwrite"),
        ("k.doc", "must end in"),
        ("a/k.csv", "folder"),
    ]:
        with pytest.raises(InputError, match=message):
            write_model(KETTLE, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_pictures_keep_names_as_labels(tmp_path):
    odd = '"] --> <b>&amp;\\N'
    for suffix in ("svg", "mmd", "dot"):
        write_model(ring("end", odd), tmp_path / f"m.{suffix}")
    texts = [each.text for each in ElementTree.parse(tmp_path / "m.svg").iterfind(".//{*}text")]
    assert texts.count(odd) == 1
    assert (tmp_path / "m.dot").read_text().count("n0 -> n1") == 1
    label = re.search(r'n1\("([\w #;]+)"\)', (tmp_path / "m.mmd").read_text())[1]
    assert re.sub(r"#(\d+);", lambda code: chr(int(code[1])), label) == odd


def as_storm_explicit(tra):
    """Storm's explicit files have other headers than PRISM's, and labels by name."""
    header, *transitions = tra.read_text().splitlines()
    assert header == f"{int(transitions[-1].split()[0]) + 1} {len(transitions)}"
    tra.write_text("\n".join(["dtmc", *transitions, ""]))
    declared, *rows = (lab := tra.with_suffix(".lab")).read_text().splitlines()
    labels = dict(re.findall(r'(\d+)="(\w+)"', declared))
    rows = [re.sub(r" (\d+)", lambda n: " " + labels[n[1]], row).replace(":", "") for row in rows]
    lab.write_text("\n".join(["#DECLARATION", " ".join(labels.values()), "#END", *rows, ""]))
    return str(tra), str(lab)


ENDLESS = replace(KETTLE, arcs=(*KETTLE.arcs[:2], Arc("Full", "x", "Full"), KETTLE.arcs[3]))
MODELS = [read_model(EXAMPLES / f"{name}.csv") for name in ("five_state", "parallel_arcs")]


@pytest.mark.parametrize("suffix", [".drn", ".tra"])
@pytest.mark.parametrize("model", [*MODELS, KETTLE, ENDLESS])
def test_storm_agrees(tmp_path, model, suffix):
    storm = pytest.importorskip("stormpy", reason="stormpy has no wheel for this platform")
    path = write_model(model, tmp_path / f"m{suffix}").paths[0]
    if suffix == ".drn":
        chain = storm.build_model_from_drn(str(path))
    else:
        chain = storm.build_model_from_explicit(*as_storm_explicit(path))

    def checked(formula):
        return storm.model_checking(chain, storm.parse_properties(formula)[0]).get_value(0)

    ours = describe(model)
    if suffix == ".drn":
        assert checked('R{"steps"}=? [F "end"]') == approx(ours.use_length_mean, rel=1e-5)
    for n, (state, figures) in enumerate(ours.to_dict()["states"].items()):
        assert checked(f'P=? [F "s{n}_{state}"]') == approx(
            figures["probability_per_use"], rel=1e-5
        )


def test_tml(tmp_path):
    write_model(MODELS[0], tmp_path / "m.tml")
    assert read_model(tmp_path / "m.tml").probabilities() == approx(MODELS[0].probabilities())
    assert "0 ends" in write_model(ring("A", "B"), tmp_path / "ring.tml").warnings[0]
