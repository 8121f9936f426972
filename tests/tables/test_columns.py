"""Every reader says which columns it used, and stops at one that could change its result."""

import pytest

import holter
from holter import InputError
from holter.studies.inputs.lcov import read_lcov
from holter.studies.redundancy.study import redundancy
from holter_hil.generating.script import read_script
from support import ROOT

FILES = ROOT / "tests" / "data" / "tables"
MODEL = "from,stimulus,to\nOff,press,On\nOn,press,Done\n"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def steps(heading, first, second):
    return (
        f"use,from,stimulus,to,result,{heading}\n"
        f"1,Off,press,On,pass,{first}\n1,On,press,Done,pass,{second}\n"
    )


def counts(heading, value):
    return f"from,stimulus,to,passed,failed,{heading}\nOff,press,On,9,1,{value}\n"


@pytest.mark.parametrize(
    ("table", "heading", "harmless", "doubtful"),
    [
        (steps, "Scope check", ("ok", "ok"), ("ok", "FAILED")),
        (steps, "Crashed?", ("no", ""), ("no", "yes")),
        (steps, "Actual state", ("On", "done"), ("On", "On")),
        (steps, "repeats", (1, 1), (1, 50)),
        (steps, "impact", ("", "low"), ("", "catastrophic")),
        (counts, "timeouts", (0,), (3,)),
        (counts, "total", (10,), (12,)),
    ],
)
def test_evidence_stops_only_where_a_column_matters(saved, table, heading, harmless, doubtful):
    model = holter.read_model(saved(MODEL, "model.csv"))
    found = holter.analyze(saved(table(heading, *harmless)), model=model)
    assert found.to_dict()["tables"][0]["unused"] == [heading]
    path = saved(table(heading, *doubtful))
    with pytest.raises(InputError, match=r"is not used, but .* --column '?ignore=") as refusal:
        holter.analyze(path, model=model)
    assert heading in str(refusal.value)
    assert holter.analyze(path, model=model, columns={"ignore": heading}).steps == found.steps


def test_steps_are_mapped_and_filtered_by_every_command_that_reads_them(saved, tmp_path):
    model = saved(MODEL, "model.csv")
    path = saved(
        "Lauf,from,stimulus,to,result,Urteil,rig\n1,Off,press,On,,ok,A\n1,On,press,Done,,fail,a\n"
        "2,Off,press,On,,crash,B\n"
    )
    with pytest.raises(InputError, match="--column use=HEADING"):
        holter.analyze(path, model=model)
    choice = {"columns": {"use": "Lauf", "result": "urteil"}, "where": {"rig": "A"}}
    found = holter.analyze(path, model=model, **choice)
    assert (found.uses.total, found.uses.failed) == (1, 1)
    assert found.tables[0].unused == ("result",)
    assert any("--where rig=A leaves out 1 row" in warning for warning in found.warnings)
    assert holter.export(path, tmp_path / "out", model=model, **choice).failures == 1
    assert holter.learn(path, model=model, **choice).tables == found.tables
    with pytest.raises(InputError, match="read whole"):
        holter.analyze(tmp_path / "out" / "steps.csv", model=model, where={"result": "pass"})


@pytest.mark.parametrize(
    ("where", "verdict"),
    [
        ({"device": "A"}, "certified"),
        ({"result": "pass"}, "undecided"),
        ({"day": "1"}, "undecided"),
    ],
)
def test_failures_cannot_be_filtered_out_of_a_certificate(saved, where, verdict):
    rows = [f"{n},Off,press,On,pass,A,1\n{n},On,press,Done,pass,A,1\n" for n in range(40)]
    rows += [f"{n},Off,press,On,fatal,B,2\n" for n in range(40, 60)]
    path = saved("use,from,stimulus,to,result,device,day\n" + "".join(rows))
    found = holter.analyze(path, model=saved(MODEL, "model.csv"), reliability=0.9, where=where)
    assert (found.failures, found.verdict.result) == (0, verdict)


def test_flags_that_no_table_takes_are_refused():
    with pytest.raises(InputError, match="are for a table"):
        holter.analyze(ROOT / "tests/data/recordings/door_v1.holter", where={"device": "a"})


def test_a_models_frequencies_are_not_taken_as_equal(saved):
    path = saved("from,stimulus,to,usage,Pause\nA,x,B,75%,2 s\nA,y,B,25%,\n")
    with pytest.raises(InputError, match="--column probability=usage"):
        holter.read_model(path)
    model = holter.read_model(path, columns={"probability": "usage", "wait": "Pause"})
    assert model.profiles["default"] == (0.75, 0.25)
    assert model.details_of(model.arcs[0]).wait == (2000, 2000)


def test_a_matrix_with_numbered_rows_is_named_as_such():
    with pytest.raises(InputError, match=r"rows' names \('1'.*do not match the columns' \('Idle'"):
        holter.read_model(FILES / "numbered_rows.csv")


def test_rates_in_another_unit_are_not_taken_as_per_hour(saved):
    text = "from,to,rate,unit\nup,down,0.5,{}\n"
    assert redundancy(saved(text.format("1/h")), down="down").figures.mttf == pytest.approx(2)
    with pytest.raises(InputError, match=r":2: the column 'unit'"):
        redundancy(saved(text.format("per year")), down="down")


def test_classes_of_input(saved):
    path = saved("class,probability,runs,failures,crashes\nlow,0.5,10,1,0\nhigh,0.5,10,0,4\n")
    with pytest.raises(InputError, match=r":3: the column 'crashes'"):
        holter.inputs(path)
    columns = {"failures": "crashes", "ignore": "failures"}
    assert holter.inputs(path, columns=columns).domains[0].failures == 4


def test_a_scripts_delays_are_not_dropped(saved):
    model, warnings = holter.read_model(saved(MODEL, "model.csv")), []
    with pytest.raises(InputError, match=r"'delay' is not used.*head it 'wait'"):
        read_script(saved("use,stimulus,delay\n1,press,5 s\n"), model, warnings.append)
    read_script(saved("use,stimulus,notes\n1,press,gently\n"), model, warnings.append)
    assert "columns not used: 'notes'" in warnings[-1]


def test_lcov_with_a_function_on_no_line():
    found = read_lcov(FILES / "negative_line.info")
    assert (tuple(found.functions), tuple(found.lines)) == ((1, 2), (1, 1))
