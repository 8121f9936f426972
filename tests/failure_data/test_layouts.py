"""Every layout of failure data gives the same failures, and a doubtful file is not guessed at."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from holter import InputError
from holter.studies.growth.data import FailureCounts, FailureTimes
from holter.studies.growth.layouts import read_failure_table

TIMES = [(3, 1), (3, 2), (10.5, 3), (12.5, 4)]
COUNTS = [(2, 5), (4, 5), (7, 6)]


def read(folder, text, encoding="utf-8"):
    path, warnings = folder / "failures.csv", []
    path.write_text(text, encoding)
    return read_failure_table(path, None, warnings.append), " ".join(warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("text", "end", "unit"),
    [
        ("FN,IF,FT\n1,3,3\n2,0,3\n3,7.5,10.5\n4,2,12.5\n", 12.5, None),
        ("Rig 2\nDate:;2024-01-31\n\nFT (ms);FT\n9;3\n9;3\n9;10,5\n9;12,5\n", 12.5, None),
        ("gap (hours)\n3\n0\n7,5\n2\n", 12.5, "h"),
        ("3\n0\n7.5\n2\n-4\n", 16.5, None),
        ("time,fault,indicator\n3,0,1\n0,0,1\n7.5,0,1\n2,0,1\n4,0,0\n", 16.5, None),
        ("Seconds\n1  3 1\n2 0 1\n3 7.5 9\n4 2 1\n", 12.5, "s"),
        ("Hours\n1\t3\t1\n2\t0\t1\n3\t7.5\t9\n4\t2\t1\n", 12.5, "h"),
        ("Minutes\n1,3,1\n2,0,1\n3,7.5,9\n4,2,1\n", 12.5, "min"),
    ],
)
def test_times(tmp_path, text, end, unit, encoding):
    log, _ = read(tmp_path, text, encoding)
    assert isinstance(log.data, FailureTimes)
    assert (log.steps, log.end, log.unit) == (TIMES, end, unit)


@pytest.mark.parametrize(
    "text",
    [
        "T,FC,E\n2,5,0.1\n4,0,0.2\n7,1,0.3\n",
        "2,5,0.1\n4,0,0.2\n7,1,0.3\n",
        "CFC,T\n5,2\n5,4\n6,7\n",
        "time,fault,indicator\n2,5,0\n2,0,0\n3,0,1\n",
    ],
)
def test_counts(tmp_path, text):
    log, _ = read(tmp_path, text)
    assert isinstance(log.data, FailureCounts)
    assert log.steps == COUNTS


def test_dates_are_counts_by_the_day_and_moments_are_times(tmp_path):
    log, warned = read(tmp_path, "Key,Created\nB-2,15/01/2024\nB-1,13/01/2024\nB-3,15/01/2024\n")
    assert log.steps == [(1, 1), (2, 1), (3, 3)]
    assert "calendar days" in warned
    log, _ = read(tmp_path, "2024-01-13 06:00\n2024-01-15 12:00\n")
    assert log.steps == [(0.25, 1), (2.5, 2)]


@pytest.mark.parametrize(
    ("text", "failures", "warning"),
    [
        ("IF,FT\n3,3\n4,8\n", 2, ":3: the time is 8, but the gaps give 7"),
        ("T,FC,CFC\n1,2,2\n2,1,5\n", 5, ":3: the count is 1, but the cumulative counts give 3"),
        ("FN,IF\n1,3\n3,4\n", 2, "are rows missing"),
        ("1,5\n2,3\n", 8, "with no header"),
    ],
)
def test_doubts_are_told(tmp_path, text, failures, warning):
    log, warned = read(tmp_path, text)
    assert log.failures == failures
    assert warning in warned


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no failure data"),
        ("1\n5\n9\n", "gaps or times"),
        ("1,3,3\n2,4,7\n", "gaps or counts"),
        ("time,fault\n1,3\n2,4\n", "ends or their lengths"),
        ("gap\n3\n-1\n2\n", ":3: only the last gap"),
        ("time\n3\n2\n", ":3: time runs back"),
        ("FN,IF\n1,3\n2,\n", ":3: the gap is blank"),
        ("FN,IF\n1,3\nTotal,3\n", "totals"),
        ("gap\n1,234\n", "ambiguous"),
        ("date\n01/02/2024\n03/02/2024\n", "day or the month first"),
        ("T,FC\n1,2.5\n", "not a count"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_workbook_says_which_sheets_to_choose_from(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for name, gap in (("alpha", 3), ("beta", 4)):
        sheet = book.create_sheet(name)
        sheet.append(["IF"])
        sheet.append([gap])
    book.save(path)
    with pytest.raises(InputError, match="pass --sheet with one of 'alpha', 'beta'"):
        read_failure_table(path, None, print)
    assert read_failure_table(path, "beta", print).steps == [(4, 1)]


WORDS = ["T", "FC", "IF", "fault", "indicator", "date", "Hours", "", "0", "1", "-2", "2024-01-31"]


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=3), max_size=4))
def test_any_table_is_read_or_refused(tmp_path_factory, rows):
    try:
        log, _ = read(tmp_path_factory.getbasetemp(), "\n".join(map(",".join, rows)))
    except InputError:
        return
    assert log.steps == sorted(log.steps)
