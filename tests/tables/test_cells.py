from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from holter.tables.numbers import NumberReader
from holter.tables.times import TimeReader
from holter.tables.words import Result, parse_result


def seconds(*column, unit="", delimiter=","):
    reader = TimeReader(unit, delimiter, lambda: column)
    return [reader.seconds(text) for text in column]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y-%m-%dT%H:%M:%S+00:00",
        "%Y%m%dT%H%M%SZ",
        "%Y/%m/%d %H:%M:%S UTC",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y, %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%B %d, %Y %I:%M:%S %p",
        "%a, %d %b %Y %H:%M:%S +0000",
        "%a %b %d %H:%M:%S %Y",
    ],
)
@given(st.integers(10**9, 2 * 10**9))
def test_dates(spelling, moment):
    moments = [moment, 1706659200]  # 31 January, which settles the order of day and month
    assert seconds(*(datetime.fromtimestamp(m, UTC).strftime(spelling) for m in moments)) == moments


def test_zones_units_and_clocks():
    assert seconds("1970-01-01T02:00+01:30", "1970-01-01T00:00-0100") == [1800, 3600]
    assert seconds("1500", "2 min", "1e3", unit="ms") == [1.5, 120, 1]
    assert seconds("0:01:02,5", "100:00:00") == [62.5, 360000]
    assert seconds("0,5", "1,250", "1.000,5", "2.000", delimiter=";") == [0.5, 1.25, 1000.5, 2000]
    first, second = seconds("01/02/2024 10:00", "01/02/2024 10:01")
    assert second - first == 60


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["01/02/2024 10:00", "02/02/2024 10:00"], "day or the month first"),
        (["13/02/2024 10:00", "02/13/2024 10:00"], "another order"),
        (["2024-01-01 10:00", "2024-01-01 10:00Z"], "time zone"),
        (["5", "2024-01-01 10:00"], "those above are a number"),
        (["1706659200000"], "name the unit"),
        (["45365.41667"], "spreadsheet's date"),
        (["10:30"], "h:mm or m:ss"),
        (["1,234"], "ambiguous"),
        (["3 weeks"], "unknown unit"),
        (["nan"], "not a time"),
        (["01.02.2024"], "not a time"),
    ],
)
def test_times_that_are_refused(column, message):
    with pytest.raises(ValueError, match=message):
        seconds(*column)


@pytest.mark.parametrize("text", ["1234", "1234.0", "1,234", "1 234", "1'234", "1.234e3"])
def test_counts(text):
    assert NumberReader(",").count(text) == 1234


@pytest.mark.parametrize("text", ["-1", "1.5", "inf", "1e99", "1_0", "1.000", "1,000"])
def test_counts_that_are_refused(text):
    with pytest.raises(ValueError, match=r"not a|ambiguous"):
        NumberReader(";").count(text)


def test_results():
    assert {parse_result(text) for text in ("", "OK", "Passed")} == {Result.PASS}
    assert {parse_result(text) for text in ("FAILED", "not ok", "Non-fatal")} == {Result.FAIL}
    for text in ("0", "1", "-", "skipped", "F"):
        with pytest.raises(ValueError, match="unknown result"):
            parse_result(text)
