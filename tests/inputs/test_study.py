"""Tables of classes and tracefiles, from the file to each view."""

import pytest

import holter
from browser import MARKUP, chromium, tab  # noqa: F401
from holter.studies.inputs.lcov import read_lcov
from holter.studies.inputs.page import inputs_page
from holter.studies.inputs.summary import input_summary
from holter.views.console import console
from holter.views.html import assessment_page
from holter.views.summary import print_summary
from support import ROOT, holter_json

DATA = ROOT / "tests" / "data" / "inputs"
HEADER = "class,probability,runs,failures\n"


@pytest.fixture
def write(tmp_path):
    def write(text, name="classes.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def lines_hit(count):
    return "SF:a.c\n" + "".join(f"DA:{n},{int(n < count)}\n" for n in range(100)) + "end_of_record"


def test_the_command(tmp_path):
    seeding = ("--seeded", 20, "--seeded-found", 16, "--others-found", 8)
    more = ("--runs", 10, "--lcov", DATA / "coverage_py.info", "--html", tmp_path / "page.html")
    found = holter_json("inputs", DATA / "classes.csv", *seeding, *more)
    (domain,) = found["domains"]
    assert domain["brown_lipow"]["over_runs"]["estimate"] == pytest.approx(0.9986**10)
    assert domain["nelson"]["estimate"] is None
    assert "not drawn from the profile" in domain["nelson"]["undefined"]
    assert found["seeding"]["others"] == 10
    assert found["code_coverage"]["not_to_be_trusted"]
    assert "Not to be trusted" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_an_operational_profile(write):
    path = write(
        "Mode;Function;Operation;Probability (%);Runs;Failures\n"
        "day;call;dial;70;700;7\nnight;call;dial;29,5;295;0\nnight;audit;scan;0,5;5;1\n"
    )
    study = holter.inputs(path)
    assert list(study.classes_frame()["class"])[1] == "night / call / dial"
    assert study.domains[0].brown_lipow.estimate == pytest.approx(0.992)
    assert study.domains[0].nelson.estimate == pytest.approx(0.992)


def test_tables_add_but_a_copy_counts_once(write):
    first = write(HEADER + "a,1/2,10,1\nb,1/2,0,0\n")
    second = write(HEADER + "b,.5,20,0\na,.5,10,1\n", "second.csv")
    study = holter.inputs([first, second, first])
    assert study.domains[0].brown_lipow.estimate == pytest.approx(0.95)
    assert "counted once" in study.warnings[0]
    with pytest.raises(holter.InputError, match="cannot be added"):
        holter.inputs([first, DATA / "classes.csv"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,1,5,6", ":2: there are 6 failures in only 5"),
        ("a,1,5,", ":2: the failures are blank"),
        ("a,0.5,5,0\na,0.5,5,0", ":3: the class 'a' is given twice"),
        ("a,0.99,5,0", "sum to 0.99"),
        ("a,-1,5,0\nb,2,5,0", ":2: the probability"),
        ("a,1,2.5,0", ":2: '2.5' is not a count"),
        ("", "no class"),
    ],
)
def test_bad_tables(write, rows, message):
    with pytest.raises(holter.InputError, match=message):
        holter.inputs(write(HEADER + rows))


@pytest.mark.parametrize("flags", [{"runs": 0}, {"seeded": 3}, {"confidence": 1}])
def test_bad_flags(flags):
    with pytest.raises(holter.InputError):
        holter.inputs(DATA / "classes.csv", **flags)


@pytest.mark.parametrize("name", ["coverage_py.info", "gcovr.info"])
def test_real_tracefiles_give_their_own_totals_even_when_repeated(write, name):
    text = (DATA / name).read_text()
    stated = dict(line.split(":", 1) for line in text.splitlines() if ":" in line)
    totals = [(int(stated[kind + "H"]), int(stated[kind + "F"])) for kind in ("L", "BR", "FN")]
    assert list(read_lcov(write(text * 2, "twice.info")).kinds.values()) == totals


def test_records_of_one_source_merge(write):
    text = (
        "SF:src/a.c\nFN:1,f\nFN:5,9,g\nFNDA:1,f\nDA:1,1\nDA:2,0\nDA:3,0\n"
        "BRDA:1,0,0,1\nBRDA:1,0,1,-\nBRDA:1,0,a, b,0\nend_of_record\n"
        "SF:.\\src\\a.c\nFNDA:0,f\nDA:1,0\nDA:2,1e+06,abc\nBRDA:1,0,1,4\nend_of_record\n"
        "SF:b.c\nFNL:0,1,3\nFNA:0,0,t<int, a>\nFNA:0,2,t<char>\nDA:1,0\nend_of_record\n"
    )
    found = read_lcov(write(text, "a.info"))
    assert (found.files, found.lines, found.branches, found.functions) == (2, (2, 4), *[(2, 3)] * 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no DA line"),
        ("<coverage/>", ":1: .* not a line of an LCOV"),
        ("DA:1,1", ":1: .* no SF"),
        ("SF:a\nDA:1,x\n", ":2: '1,x'"),
        ("SF:a\nDA:1,1\n", ":2: it is cut short"),
        ("SF:a\nDA:1,1\nSF:b\n", ":3: the record before"),
    ],
)
def test_bad_tracefiles(write, text, message):
    with pytest.raises(holter.InputError, match=message):
        read_lcov(write(text, "bad.info"))


@pytest.mark.parametrize(("hit", "failed", "marked"), [(79, 9, 1), (80, 0, 0), (10, 11, 0)])
def test_only_high_reliability_with_low_coverage_is_marked(write, capsys, hit, failed, marked):
    table, lcov = write(f"{HEADER}a,1,100,{failed}"), write(lines_hit(hit), "a.info")
    console().print(input_summary(holter.inputs(table, lcov=lcov)))
    shown = capsys.readouterr().out
    assert shown.count("NOT TO BE TRUSTED") == marked
    assert f"lines {hit}% ({hit} of 100), branches not measured" in shown


def test_analyze_is_marked_on_the_first_screen_and_keeps_its_verdict(write, capsys, tab):  # noqa: F811
    model = write("from,stimulus,to,probability\nA,go,B,1\n", "model.csv")
    steps = write("use,from,stimulus,to,result\n" + "".join(f"{n},A,go,B,\n" for n in range(300)))
    plain = holter.analyze(steps, model=model, reliability=0.9)
    marked = holter.analyze(steps, model=model, reliability=0.9, lcov=write(lines_hit(30), "a"))
    assert plain.verdict.result == "certified"
    assert marked.to_dict() | {"code_coverage": None} == plain.to_dict()
    print_summary(marked, console())
    assert "NOT TO BE TRUSTED" in capsys.readouterr().out
    assert "only 30% of lines (below 80%)" in tab.show(assessment_page(marked))
    box = tab.page.locator("#code-coverage").bounding_box()
    assert box["y"] + box["height"] < 800


def test_names_stay_text_on_the_page(write, tab):  # noqa: F811
    name = MARKUP.replace('"', '""')
    study = holter.inputs(write(f'{HEADER}"{name}",0.5,10,1\nrare,0.5,,'))
    assert "Untested, so unknown: rare" in tab.show(inputs_page(study))
