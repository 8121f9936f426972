"""GraphWalker files, matrices and operational profiles. Expected values are counted by hand."""

import json
from collections import Counter

import openpyxl
import pytest

from holter.core.errors import InputError
from holter.model.read import read_model
from support import holter_json, shared_data


def read(folder, name, text, **choices):
    (folder / name).write_text(text, encoding="utf-8")
    return read_model(folder / name, **choices)


def shares(model):
    return dict(zip(model.arcs, model.probabilities(), strict=True))


def guarded(name, guard, **choices):
    path = shared_data(f"graphwalker/{name}")
    model = read_model(path, ignore_guards=True, **choices)
    assert any(guard in warning for warning in model.warnings)
    return model


def test_login():
    model = guarded("Login.json", "rememberMe&&validLogin")
    assert (len(model.states), len(model.arcs), model.start) == (3, 8, "v_ClientNotRunning")
    assert shares(model)["v_LoginPrompted", "e_Close", "v_ClientNotRunning"] == 1 / 4
    assert "'e_Init' is set-up" in model.warnings[1]


def test_login_with_weights():
    model = guarded("LoginWithWeight.graphml", "rememberMe&&validLogin")
    assert (len(model.states), len(model.arcs)) == (3, 8)
    assert {a.stimulus: p for a, p in shares(model).items() if a.source == "v_LoginPrompted"} == {
        "e_ToggleRememberMe": 0.3,
        "e_InvalidCredentials": 0.2,
        "e_ValidPremiumCredentials": 0.25,
        "e_Close": 0.25,
    }


def test_shopping_cart():
    path = shared_data("graphwalker/ShoppingCart.graphml")
    with pytest.raises(InputError, match="--ignore-guards --start v_SearchResult --write"):
        read_model(path, ignore_guards=True)
    model = guarded(path.name, "num_of_books<=3", ends=["v_ShoppingCart"])
    assert (len(model.states), len(model.arcs), model.start) == (7, 10, "Start")
    into_cart = ("v_SearchResult", "e_ShoppingCart", "v_ShoppingCart")
    assert model.details_of(into_cart).requirements == ("UC01 2.3", "UC01 2.4")
    # From the results: s = 1 + b/2, b = 1 + o/3 + s/3, o = 1 + s/2; so s = 20/9, after 3 steps.
    figures = holter_json("model", path, "--ignore-guards", "--end", "v_ShoppingCart")
    assert figures["use_length"]["mean"] == pytest.approx(3 + 20 / 9)


def test_pet_clinic_has_shared_vertices():
    model = guarded("petClinic.json", "numOfPets>0")
    # 16 vertices, of which 10 are 5 shared states; 25 edges, less the start edge.
    assert (len(model.states), len(model.arcs)) == (11, 24)
    assert shares(model)["v_FindOwners", "e_AddOwner", "v_NewOwner"] == 1 / 2 * 1 / 2
    assert shares(model)["v_Veterinarians", "e_Search", "v_SearchResult"] == 1 / 2
    assert shares(model)["v_OwnerInformation", "e_AddVisit", "v_NewVisit"] == 1 / 4


def test_super_large_has_repeated_names():
    path = shared_data("graphwalker/SuperLarge.json")
    edges = [e for e in json.loads(path.read_text())["models"][0]["edges"] if "sourceVertexId" in e]
    ways_out = Counter(edge["sourceVertexId"] for edge in edges)
    alike = Counter((e["sourceVertexId"], e["name"], e["targetVertexId"]) for e in edges)
    model = read_model(path)
    assert (len(model.states), len(model.arcs)) == (787, len(alike))
    expected = sorted(count / ways_out[key[0]] for key, count in alike.items())
    assert sorted(model.probabilities()) == pytest.approx(expected)


def walker(*weights, **changes):
    edges = [
        {"id": f"e{n}", "sourceVertexId": "a", "targetVertexId": "b", "weight": weight}
        for n, weight in enumerate(weights)
    ]
    vertices = [{"id": "a", "name": "v"}, {"id": "b", "name": "v", "requirements": ["R1"]}]
    model = {"startElementId": "a", "vertices": vertices, "edges": edges} | changes
    return json.dumps({"models": [model]}, indent=1)


def yed(*labels):
    nodes = "".join(
        f'<node id="{name}"><y:NodeLabel>{name}</y:NodeLabel></node>'
        for name in ("Start", "A", "B")
    )
    hops = [("Start", "A", "e_Go"), *(("A", "B", label) for label in labels)]
    edges = "".join(
        f'\n<edge source="{a}" target="{b}"><y:EdgeLabel>{label}</y:EdgeLabel></edge>'
        for a, b, label in hops
    )
    return f"<graphml><graph>{nodes}{edges}</graph></graphml>"


def test_weights_as_real_files_hold_them(tmp_path):
    model = read(tmp_path, "m.json", walker("0.4", "", 0, None, 0.3))
    assert model.probabilities() == (0.4, 0.1, 0.1, 0.1, 0.3)
    assert model.states == ("v (a)", "v (b)")
    assert model.details_of(model.arcs[0]).requirements == ("R1",)


def test_labels(tmp_path):
    text = yed(
        "e_A / x[0]=1; weight=0.3 REQTAG=a, b",
        "e_B [x] BLOCKED",
        "e_C / weight=1;",
        "e_D\nweight = 1/2 / y++;",
    )
    model = read(tmp_path, "m.graphml", text)
    found = {arc.stimulus: p for arc, p in shares(model).items()}
    assert found == {"e_Go": 1, "e_A": 0.3, "e_C": 0.2, "e_D": 0.5}
    assert model.details_of(model.arcs[1]).requirements == ("a", "b")
    assert "BLOCKED: 'e_B'" in model.warnings[0]


MATRIX = ",Idle,Busy,Done\nIdle,0.2,0.8,\nBusy,1/2,0,50%\nDone,0,0,1\n"


def test_matrix(tmp_path):
    assert shares(read(tmp_path, "m.csv", MATRIX)) == {
        ("Idle", "to Idle", "Idle"): 0.2,
        ("Idle", "to Busy", "Busy"): 0.8,
        ("Busy", "to Idle", "Idle"): 0.5,
        ("Busy", "to Done", "Done"): 0.5,
    }
    assert read(tmp_path, "m.csv", MATRIX, ends=["Busy"]).states == ("Idle", "Busy")
    assert read(tmp_path, "m.csv", MATRIX, start="Busy").start == "Busy"
    misspelt = read(tmp_path, "m.csv", MATRIX.replace("\nIdle", "\nAt rest"))
    assert "no row for 'Idle', and no column for 'At rest'" in misspelt.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "mode,function,operation,probability\nDay,Dose,bolus,.2\nDay,Dose,basal,.4\n"
        "Day,Log,export,.2\nNight,Dose,basal,.2",
        "mode,mode probability,function,operation,probability\nDay,.8,Dose,bolus,.25\n,,,basal,.5\n"
        ",,Log,export,.25\nNight,.2,Dose,basal,1",
        "Mode,Mode probability,Function,Function probability,Operation,Operation probability\n"
        "Day,.8,Dose,.75,bolus,1/3\nDay,.8,Dose,.75,basal,2/3\nDay,.8,Log,.25,export,1\n"
        "Night,.2,Dose,1,basal,1",
    ],
)
def test_operational_profile(tmp_path, text):
    assert shares(read(tmp_path, "m.csv", text)) == pytest.approx(
        {
            ("(start)", "Day", "Day"): 0.8,
            ("Day", "Dose", "Day/Dose"): 0.75,
            ("Day/Dose", "bolus", "(end)"): 1 / 3,
            ("Day/Dose", "basal", "(end)"): 2 / 3,
            ("Day", "Log", "Day/Log"): 0.25,
            ("Day/Log", "export", "(end)"): 1,
            ("(start)", "Night", "Night"): 0.2,
            ("Night", "Dose", "Night/Dose"): 1,
            ("Night/Dose", "basal", "(end)"): 1,
        }
    )


def test_sheets(tmp_path):
    book = openpyxl.Workbook()
    for name, text in {"matrix": MATRIX, "arcs": "from,stimulus,to\nA,go,B"}.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append(row.split(","))
    book.save(path := tmp_path / "m.xlsx")
    with pytest.raises(InputError, match="--sheet NAME --write"):
        read_model(path)
    assert [len(read_model(path, sheet=name).arcs) for name in ("matrix", "arcs")] == [4, 1]


def test_bounds_on_toml(tmp_path):
    arcs = ",".join(f'{{from="{a}",stimulus="go",to="{b}"}}' for a, b in ("AB", "BC", "CD"))
    model = read(tmp_path, "m.toml", f"arcs=[{arcs}]", start="B", ends=["C"])
    assert model.arcs == (("B", "go", "C"),)
    assert "left out" in model.warnings[0]
    for ends, cause in (["c"], "did you mean 'C'"), (["A"], "only one"), (["B", "C"], "no use"):
        with pytest.raises(InputError, match=cause):
            read_model(tmp_path / "m.toml", ends=ends)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.json", "[" * 10_000, ":1: .*nested"),
        ("m.json", '{"models":\n[,]}', ":2: not valid JSON"),
        ("m.json", "[]", "not a GraphWalker model"),
        ("m.json", walker("1e999999999"), r":\d+: .*not a probability"),
        ("m.json", walker(0.7, 0.7), r":\d+: .*sum to 1.4"),
        ("m.json", walker([1]), "'weight' must be"),
        ("m.json", walker(1, startElementId=""), "--start STATE --write"),
        ("m.json", walker(1, vertices=[{"id": "a"}]), "'b', which is no vertex"),
        ("m.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', ":1: a DOCTYPE"),
        ("m.graphml", "<a>" * 10_000, "nested"),
        ("m.graphml", yed("e_A [a[0] / 2]"), r":3: .*a\[0\] / 2"),
        ("m.graphml", yed("e_A / x++; [x]"), ":3: .*guards"),
        ("m.graphml", yed("e_A REQTAG=a/b [x]"), ":3: .*guards"),
        ("m.graphml", yed("e_A wieght=0.3"), ":3: .*misspelt"),
        ("m.csv", ",A,B\nA,0.1,0.5\nB,0.9,0.5", ":1: .*transpose"),
        ("m.csv", ",A,B\nA,0.5,0.5\nA,0,1", ":3: .*new state"),
        ("m.csv", ",A,B\nA,0.5,0.5,0.1\nB,1,0", ":2: .*no state's name"),
        ("m.csv", "mode,operation,probability\nA,x,1\nB,x,1", "sum to 2"),
        ("m.csv", "mode,operation,probability\nA,x,.5\nA,x,.5", ":3: .*twice"),
        ("m.csv", "mode,mode probability,operation,p\nA,1,x,.5\nA,.9,y,.5", ":3: .*another"),
        ("m.csv", "mode,operation,p\nDay,x,.5\nDAY,y,.5", ":3: is 'DAY' 'Day'"),
        ("m.csv", ",IDLE,DONE\nIdle,0.5,0.5\nDone,0,1", "did you mean 'Idle'"),
        ("m.csv", "from,operation,to,probability\nA,x,B,1", "no column 'stimulus'"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, name, text)
