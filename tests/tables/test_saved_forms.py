"""Each way to save a table, for each kind of table, gives what the clean file gives."""

import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from holter.core.errors import InputError
from holter.evidence.evidence import Evidence
from holter.model.formats.toml import parse_model
from holter.model.read import read_model
from holter.sources.table.read import read_evidence_table

MODEL = "from,stimulus,to,probability\nNA,café,None,1\nNone,b,None,0.25\nNone,c,007,0.75\n"
STEPS = (
    "use,from,stimulus,to,result,time\n1,NA,café,None,pass,0.5\n1,None,c,007,pass,2\n"
    "2,NA,café,None,pass,3\n2,None,c,007,fail,7.25\n"
)
COUNTS = "from,stimulus,to,passed,failed\nNA,café,None,12,0\nNone,c,007,10,2\n"
SYNONYMS = {"from": "Source State", "to": "next_state", "stimulus": "Event", "use": "Run"}
SYNONYMS |= {"probability": "Prob", "result": "Status", "time": "Timestamp", "passed": "Passes"}


def with_cells(change):
    return lambda text: "\n".join(",".join(change(row.split(","))) for row in text.splitlines())


def workbook(text, cell=lambda text: text):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in text.splitlines():
        book.active.append([cell(each) for each in row.split(",")])
    book.save(file)
    return file.getvalue()


def numeric(text):
    return float(text) if text[0].isdigit() and text != "007" else text


def with_formulas(text):
    """Every number is a formula with a saved value, as a spreadsheet writes them."""
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(text, numeric))) as old,
        zipfile.ZipFile(file, "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b't="n"><v>', b't="n"><f>Z1</f><v>'))
        assert b"<f>" in new.read("xl/worksheets/sheet1.xml")
    return file.getvalue()


FORMS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "title and empty rows": lambda text: "Bench 2, May\n\n" + text.replace("\n", "\n,,,\n\n"),
    "order and extra column": with_cells(lambda cells: ["note", *cells[::-1]]),
    "case and spaces": with_cells(
        lambda cells: [f" {c.upper() if c in SYNONYMS else c} " for c in cells]
    ),
    "synonyms": with_cells(lambda cells: [SYNONYMS.get(cell, cell) for cell in cells]),
    "workbook of text": workbook,
    "workbook of numbers": lambda text: workbook(text, numeric),
    "workbook of formulas": with_formulas,
}


@pytest.fixture
def read(tmp_path):
    def read(kind, content):
        (tmp_path / "m.csv").write_text(MODEL, "utf-8")
        data = content.encode() if isinstance(content, str) else content
        path = tmp_path / ("t.xlsx" if data.startswith(b"PK") else "t.csv")
        path.write_bytes(data)
        if kind == MODEL:
            return read_model(path)
        evidence = Evidence(read_model(tmp_path / "m.csv"))
        read_evidence_table(path, evidence)
        tally = evidence.total()
        assert tally.step_count in (4, 24)
        return tally.uses, tally.passed_steps, tally.failed_steps, tally.real_ms

    return read


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("clean", [MODEL, STEPS, COUNTS], ids=["model", "steps", "counts"])
def test_reads_like_the_clean_file(read, clean, form):
    assert read(clean, FORMS[form](clean)) == read(clean, clean)


def test_percentages_and_results(read):
    assert read(MODEL, MODEL.replace("0.25", "25%").replace("0.75", "75 %")) == read(MODEL, MODEL)
    spelled = STEPS.replace("pass", "OK", 1).replace("pass", "Passed").replace("fail", "FAILED")
    assert read(STEPS, spelled) == read(STEPS, STEPS)


@pytest.mark.parametrize(
    "cell",
    [
        lambda s: datetime.datetime(2024, 1, 31, 23, 59, 59) + datetime.timedelta(seconds=s),
        lambda s: (datetime.datetime(2024, 1, 31, 9) + datetime.timedelta(seconds=s)).time(),
        lambda s: datetime.timedelta(hours=30, seconds=s),
    ],
    ids=["date", "clock", "duration"],
)
def test_real_date_cells(read, cell):
    times = {text: cell(float(text)) for text in ("0.5", "2", "3", "7.25")}
    book = workbook(STEPS.replace("\n2,", "\nb,"), lambda text: times.get(text, text))
    assert read(STEPS, book) == read(STEPS, STEPS)


@pytest.mark.parametrize("clean", [STEPS, COUNTS], ids=["steps", "counts"])
def test_a_name_that_nearly_matches(read, clean):
    with pytest.raises(InputError, match=r"t.csv:3: .*did you mean 'None'"):
        read(clean, clean.replace("None,c", "Nome,c"))


def test_day_or_month_first(read):
    dated = STEPS.splitlines()[0] + "\n1,NA,café,None,,1/2/2024 9:00\n1,None,c,007,,1/3/2024 9:00"
    with pytest.raises(InputError, match=r"t.csv:\d: .*(day|month)"):
        read(STEPS, dated)


def test_every_toml_error_has_its_line():
    text = (Path(__file__).parents[1] / "data/examples/model_v1.toml").read_text()
    slips = {"name =": "nmae =", '["Done"]': '["Done", "Off"]', "[2, 1]": "[0, 1]"}
    slips |= {"probability = 0.1": "probabilty = 0.1", "weight = 3": "weight = -3"}
    for old, new in slips.items():
        text = text.replace(old, new)
    with pytest.raises(InputError) as refusal:
        parse_model(text, "k")
    lines = [row.split(":")[1] for row in str(refusal.value).splitlines()[1:]]
    assert lines == ["3", "5", "6", "11", "14"]
