import csv
import io

import pytest

from holter.core.severity import Severity
from holter.views.history import history_csv
from report.runs import judged, run_of


def rows(assessment):
    return list(csv.DictReader(io.StringIO(history_csv(assessment))))


def test_each_row_has_the_figures_of_its_moment():
    found = rows(judged(run_of(10, failing={4, 8})))
    assert [row["uses"] for row in found] == [str(n) for n in range(1, 11)]
    for uses, row in enumerate(found, 1):
        failures = uses // 4
        assert int(row["failures"]) == failures
        assert float(row["simulated_hours"]) == uses
        assert float(row["reliability"]) == pytest.approx(1 - failures / uses)
        assert row["mtbf_hours"] == (str(uses / failures) if failures else "")


def test_the_bound_reaches_the_target_just_where_the_verdict_does():
    assessment = judged(run_of(3187), reliability=0.999)
    *earlier, last = rows(assessment)
    assert 30 < len(earlier) < 64
    assert float(last["reliability_lower"]) == assessment.verdict.reliability_lower >= 0.999
    assert float(last["mtbf_lower_hours"]) == assessment.verdict.mtbf_lower_hours
    assert all(float(row["reliability_lower"]) < 0.999 for row in earlier)


def test_lesser_failures_do_not_count():
    evidence = run_of(5, failing={2}, severity=Severity.MINOR)
    assert {row["failures"] for row in rows(judged(evidence, severity=Severity.CRITICAL))} == {"0"}


def test_no_cell_holds_text():
    for uses in (0, 3):
        for row in rows(judged(run_of(uses, failing={1}, path="=cmd()", message="=1+1"))):
            assert all(float(cell or 0) >= 0 for cell in row.values())
