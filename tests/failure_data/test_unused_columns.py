"""No column of failure data is dropped in silence, and a harmless one stops nothing."""

import json
import math
import shlex

import pytest

import holter
from holter import InputError
from holter.studies.growth.layouts import read_failure_table
from holter.studies.growth.trend import laplace_trend
from holter.tables.selection import Selection
from holter_cli.main import main
from support import ROOT

FILES = ROOT / "tests" / "data" / "tables"


def read(folder, text, columns=None, where=None):
    path = folder / "failures.csv"
    path.write_text(text, "utf-8")
    return read_failure_table(path, None, lambda _: None, Selection.of(columns, where))


@pytest.mark.parametrize(
    ("name", "failures", "end", "unit"),
    [
        ("weekly.csv", 33, 6, None),
        ("cumulative.csv", 33, 6, None),
        ("windows.csv", 45, 50, None),
        ("two_tabs.dat", 4, 49, "h"),
        ("prose.dat", 4, 925, "s"),
        ("since_last.csv", 4, 925, "s"),
        ("unit_in_cell.csv", 3, 12.5, "h"),
    ],
)
def test_files_as_people_have_them(name, failures, end, unit):
    log = read_failure_table(FILES / name, None, lambda _: None)
    assert (log.failures, log.end, log.unit) == (failures, end, unit)


@pytest.mark.parametrize("name", ["weekly.csv", "cumulative.csv", "windows.csv"])
def test_their_trends(name):
    # For k equal periods, numbered from 0: (Σ i·nᵢ − n(k − 1)/2) / √(n(k² − 1)/12).
    expected = 0 if name == "windows.csv" else (34 - 33 * 2.5) / math.sqrt(33 * 35 / 12)
    log = read_failure_table(FILES / name, None, lambda _: None)
    assert laplace_trend(log.data).laplace == pytest.approx(expected, abs=1e-9)


def test_a_tracker_stops_with_the_flag_that_settles_it(capsys):
    command = ["growth", str(FILES / "tracker.csv")]
    with pytest.raises(SystemExit, match="2"):
        main(command)
    advice = "--where 'Issue Type=Bug'"
    assert advice in capsys.readouterr().err
    with pytest.raises(SystemExit, match="0"):
        main([*command, *shlex.split(advice), "--json"])
    found = json.loads(capsys.readouterr().out)
    assert found["failures"] == 2
    assert found["tables"][0]["used"] == [{"role": "date", "heading": "Created"}]
    assert found["tables"][0]["unused"] == ["Issue key", "Summary"]
    assert found["tables"][0]["rows_left_out"] == 6
    with pytest.raises(SystemExit, match="0"):
        main([*command, *shlex.split(advice)])
    assert "'Created' as date" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "role", "heading", "failures", "end"),
    [
        ("time,Fehler\n1,5\n2,3\n3,1\n", "count", "Fehler", 9, 3),
        ("time,Bugs\n1,5\n4,8\n9,9\n", "cumulative", "Bugs", 9, 9),
        ("time,No. of failures\n1,5\n2,8\n3,9\n", "cumulative", "No. of failures", 9, 3),
        ("Hours tested,failures\n10,5\n40,3\n5,1\n", "length", "Hours tested", 9, 55),
        ("gap,event\n3,1\n4,0\n5,1\n6,0\n", "indicator", "event", 2, 18),
        ("gap,retry count\n3,4\n4,0\n", "ignore", "retry count", 2, 7),
    ],
)
def test_a_column_in_doubt_is_named_with_its_flag(tmp_path, text, role, heading, failures, end):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text)
    assert f"--column {shlex.quote(f'{role}={heading}')}" in str(refusal.value)
    log = read(tmp_path, text, {role: heading})
    assert (log.failures, log.end) == (failures, end)


@pytest.mark.parametrize(
    ("text", "failures", "end"),
    [
        ("id,time,notes,severity,error code\n7,1,ok,2,0\n9,2,hung,1,17\n12,3,,3,4\n", 3, 3),
        ("Number of failures,time\n1,3\n2,10\n3,40\n", 3, 40),
        ("gap,Total,Time of failure,Bug number\n3,3,3,104\n7,10,10,131\n", 2, 10),
        ("From,T,FC\nlab,1,5\nfield,2,3\n", 8, 2),
        ("week,failures\n10,5\n11,3\n12,1\n", 9, 3),
        ("start,end,count\n1,7,5\n8,14,3\n22,28,1\n", 9, 21),
        ("start (h),end (min),count\n0,60,5\n2,180,3\n", 8, 120),
        ("time,note\n3,hung\n10,reset\n50,End of test\n", 2, 50),
        ("FN,IF\n1,3\n2,7\nend,40\n", 2, 50),
        ("date,what\n2024-01-01,hung\n2024-01-09,no failure\n", 1, 9),
        ("gap\n2 h\n30 min\n", 2, 2.5),
        ("Failures per week\n\nT,FC\n1,5\n2,3\n", 8, 2),
    ],
)
def test_what_needs_no_flag(tmp_path, text, failures, end):
    log = read(tmp_path, text)
    assert (log.failures, log.end) == (failures, end)


def test_columns_with_no_header_are_named_by_number(tmp_path):
    text = "Rig 2, second week\n1 40\n2 25\n"
    with pytest.raises(InputError, match="column's number"):
        read(tmp_path, text)
    assert read(tmp_path, text, {"gap": "2"}).steps == [(40, 1), (65, 2)]


def test_the_end_is_on_the_files_own_clock():
    assert holter.growth(FILES / "windows.csv", end=210).log.end == 60


@pytest.mark.parametrize(
    ("text", "columns", "where", "cause"),
    [
        ("gap\n2 h\n30\n", None, None, "has no unit"),
        ("start,end,count\n0,10,1\n5,20,1\n", None, None, "starts before"),
        ("time,note\n3,end of test\n9,hung\n", None, None, "more rows follow"),
        ("time,Bugs\n1,5\n", {"count": "Bgs"}, None, "did you mean 'Bugs'"),
        ("time,Bugs\n1,5\n", {"Bugs": "count"}, None, "ROLE=HEADING"),
        ("time,type\n1,Bug\n", None, {"type": "Bugs"}, "did you mean 'Bug'"),
        ("gap,type\n1,Bug\n5,Task\n2,Bug\n", None, {"type": "Bug"}, "would lose time"),
    ],
)
def test_refusals(tmp_path, text, columns, where, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, columns, where)
