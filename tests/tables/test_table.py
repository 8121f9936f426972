import csv
import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.core.errors import InputError
from holter.tables.columns import Layout
from holter.tables.table import open_table

LAYOUT = Layout("model table", ("from", "stimulus", "to"), ("probability",))
CLEAN = "from,stimulus,to\nNA,café,007\n"


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    warnings = []
    return list(open_table(path, [LAYOUT], warnings.append)), warnings


@pytest.mark.parametrize(
    ("content", "line"),
    [
        *((CLEAN.encode(name), 2) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *((CLEAN.replace(",", mark), 2) for mark in (";", "\t", "|", " , ")),
        *((CLEAN.replace("\n", end), 2) for end in ("\r\n", "\r", ",,\n")),
        ("My model; v2\n\n" + CLEAN + ",,\n\n# the end\nfrom,stimulus,to\n", 4),
        ('Next State,Notes, EVENT ,from_state\n007,"two\nlines",café,NA', 2),
        ("source,from,stimulus,to\nmanual,NA,café,007", 2),
    ],
)
def test_files_as_people_save_them(tmp_path, content, line):
    assert read(tmp_path / "t.csv", content) == ([(line, ["NA", "café", "007", ""])], [])


def test_a_windows_code_page_is_read_with_a_warning(tmp_path):
    rows, [warning] = read(tmp_path / "t.csv", CLEAN.encode("cp1252"))
    assert rows[0][1][1] == "café"
    assert "t.csv:2: not UTF-8" in warning


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("from,to\nA,B", "t.csv:1: there is no column 'stimulus'"),
        ("from,stimulis,to\n", "did you mean 'stimulus'"),
        ("from,stimulus,to,probabilty\n", "did you mean 'probability'"),
        ("from,event,action,to\n", "both 'event' and 'action'"),
        ("from,stimulus,to,p\nA,a,B,0,5", "t.csv:2: this row has 5 cells"),
        ('from,stimulus,to,note\nA,a,B,"odd\nB,b,C,\n', "t.csv:2: a quote opens"),
        (CLEAN + "\0\0", "t.csv:3: this is not readable text"),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        pytest.param("x" * (1 << 21), "a million characters", id="long line"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "t.csv", content)


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)


def test_workbooks(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Model")
    rows = [["Title"], [], ["From", "Stimulus", "To", "P"], [7, 1.0, "NA", 0.07]]
    for row in [*rows, ["A", datetime.datetime(2024, 1, 3, 4), None, "=1/3"]]:
        sheet.append(row)
    sheet["A4"].number_format, sheet["D4"].number_format = "000", "0%"
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx")[0] == [
        (4, ["007", "1", "NA", "7.00%"]),
        (5, ["A", "2024-01-03 04:00:00", "", "=1/3"]),  # never computed, and not taken for blank
    ]
    book.copy_worksheet(sheet)
    book.save(tmp_path / "t.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        read(tmp_path / "t.xlsx")


cells = st.text("ab,;\t\"' é0", min_size=1).map(str.strip).filter(bool)


@given(st.lists(st.lists(cells, min_size=4, max_size=4), max_size=5), st.sampled_from(",;\t"))
def test_whatever_csv_writes_is_read_back(tmp_path_factory, rows, delimiter):
    path = tmp_path_factory.getbasetemp() / "written.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows([LAYOUT.columns, *rows])
    assert read(path)[0] == list(enumerate(rows, 2))
