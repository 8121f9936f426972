"""Results are kept by class of data, from the bench and from tables."""

import pytest
from rich.console import Console

import holter
from door import MODEL, as_json, door_board
from holter import InputError, Severity
from holter.views.summary import print_summary
from holter_hil import run

HEADER = "use,from,stimulus,to,result,severity,class\n"


def results(assessment):
    return {(row.data, row.data_class): row[3:] for row in assessment.data_classes}


def analyzed(tmp_path, text, **options):
    (tmp_path / "steps.csv").write_text(text)
    return holter.analyze(tmp_path / "steps.csv", model=MODEL, **options)


@pytest.mark.parametrize(
    ("fault", "on", "digit", "leaving"),
    [
        ("wrong-echo", "code", (4, 2), (4, 0)),
        ("exception", "code", (4, 2), (2, 0)),
        ("report", "restart", (4, 0), (4, 2)),  # after the last step had passed
    ],
)
def test_a_driven_step_is_entered_once_under_its_class(tmp_path, fault, on, digit, leaving):
    model, out = tmp_path / "door.toml", tmp_path / "door.holter"
    text = MODEL.read_text().replace('severity = "minor"', 'data = "pace"')
    model.write_text(text + '\n[[data.pace]]\nclass = "slow"\nvalues = [1]\n')
    with door_board(fault, on, every=2) as board:
        live = run(model, board.port, out, uses=4, seed=1, profile="direct")
    expected = {("digit", "any"): digit, ("wear", "any"): (0, 0), ("pace", "slow"): leaving}
    assert results(live) == expected
    assert as_json(holter.analyze(out)) == as_json(live)
    exported = holter.export(out, tmp_path / "steps.csv").steps_path
    assert results(holter.analyze(exported, model=model, profile="direct")) == expected


def test_a_table_gives_classes_and_lesser_failures_can_be_left_out(tmp_path):
    text = HEADER + (
        "1,Shut,code,Open,fail,minor,any\n1,Open,leave,Gone,pass,,\n"
        "2,Shut,code,Open,fatal,,any\n3,Shut,key,Jammed,pass,,any\n"
    )
    whole = analyzed(tmp_path, text)
    assert results(whole) == {("digit", "any"): (2, 2), ("wear", "any"): (1, 0)}
    assert results(analyzed(tmp_path, text, severity=Severity.CRITICAL))["digit", "any"] == (2, 1)
    first = {"data": "digit", "class": "any", "probability": 1, "runs": 2, "failures": 2}
    assert whole.to_dict()["data_classes"][0] == first == dict(whole.data_classes_frame().iloc[0])
    console = Console(record=True)
    print_summary(whole, console)
    assert "digit: any" in console.export_text()


def test_an_unknown_class_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"2.*unknown class 'anny'; did you mean 'any'"):
        analyzed(tmp_path, HEADER + "1,Shut,key,Jammed,pass,,anny\n")
