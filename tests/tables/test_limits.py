import io
import zipfile

import openpyxl
import pytest

from holter.core.errors import InputError
from holter.model.read import read_model
from holter.tables.toml_file import parse_toml

HEADER = "from,stimulus,to\n"


def workbook_with(path, old, new):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["from", "stimulus", "to"])
    book.active.append(["a", "go", "b"])
    book.save(saved)
    with zipfile.ZipFile(saved) as whole, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
        for name in whole.namelist():
            out.writestr(name, whole.read(name).replace(old, new))
    return path


@pytest.mark.parametrize("place", [b"<sheetData", b"<fonts"])
def test_a_zip_bomb_is_not_unpacked(tmp_path, place):
    path = workbook_with(tmp_path / "m.xlsx", place, b"<a/>" * 1_100_000 + place)
    with pytest.raises(InputError, match="more than 100 to 1"):
        read_model(path)


def test_a_huge_row_number_is_not_counted_up_to(tmp_path):
    path = workbook_with(tmp_path / "m.xlsx", b'<row r="2"', b'<row r="99999999999"')
    with pytest.raises(InputError, match="at most 1,048,576 rows"):
        read_model(path)


@pytest.mark.parametrize(
    ("name", "head", "piece", "times", "cause"),
    [
        ("m.csv", HEADER, "a,b,c\n", 5_000_200, "at most 5,000,000 arcs"),
        ("m.csv", "", "a,", 16_385, "at most 16,384 columns"),
        ("m.toml", "", "a.", 100_000, "at most 100 parts"),
        ("m.toml", "[", '"a".', 100_000, "at most 100 parts"),
        ("m.toml", "a = ", "9", 5000, "thousands of digits"),
    ],
)
def test_text_past_a_limit(tmp_path, name, head, piece, times, cause):
    path = tmp_path / name
    path.write_text(head + piece * times)
    with pytest.raises(InputError, match=cause):
        read_model(path)


def test_dots_outside_keys_have_no_limit():
    dots = "." * 200
    text = f'# {dots}\na = "{dots}"\nb = """\n{dots}"""\nc = [{"0.5, " * 200}]'
    assert parse_toml(text, None) == {"a": dots, "b": dots, "c": [0.5] * 200}
