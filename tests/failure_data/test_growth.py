"""`holter growth` and Musa's prediction, from files to what a person reads."""

import json
import math
import shutil
from dataclasses import replace
from itertools import pairwise

import openpyxl
import pytest

import holter
from browser import MARKUP, chromium, tab  # noqa: F401
from door import MODEL, door_board
from holter.evidence import evidence
from holter.studies.growth.curves import FLAT
from holter.studies.growth.layouts import read_failure_table
from holter.studies.growth.optimum import maximise
from holter.studies.growth.page import growth_page
from holter.studies.growth.results import TITLES, NoFit
from holter_cli.main import main
from holter_hil import run
from support import shared_data

# Gaps that grow by a fifth each time.
GROWING = "gap (h)\n" + "".join(f"{1.2**n:.2f}\n" for n in range(20))


def command(capsys, *arguments, status=0):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    out, err = capsys.readouterr()
    assert (stop.value.code or 0) == status, err
    return err if status else out


def table(folder, text):
    (folder / "failures.csv").write_text(text)
    return folder / "failures.csv"


@pytest.mark.parametrize(
    ("name", "end", "total"),
    [("ntds", None, 33.993503), ("sys1", 91208, 141.933135), ("tohma", None, 497.294737)],
)
def test_published_estimates(name, end, total):
    frame = holter.growth(shared_data(f"failures/{name}.csv"), end=end).models_frame()
    assert frame.loc["musa_basic", "total_faults"] == pytest.approx(total)


def test_the_sample_of_c_sfrat():
    assert holter.growth(shared_data("failures/ds1.csv")).log.steps[-1] == (17, 54)


def test_every_data_sheet_gives_a_fit_or_a_true_reason(tmp_path):
    path = shared_data("failures/model_data.xlsx")
    sheets = {
        sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path, data_only=True)
    }
    data = {name: rows for name, rows in sheets.items() if {"IF", "CFC"} & set(rows[0])}
    assert len(data) == 33
    for name, (header, *rows) in data.items():
        # Opening the workbook anew for each sheet is slow, so most go through a text file.
        text = "\n".join(",".join(map(str, row)) for row in (header, *rows))
        source = (path, name) if name == "SS3" else (table(tmp_path, text), None)
        log = read_failure_table(*source, print)
        last = dict(zip(header, rows[-1], strict=True))
        assert log.failures == last.get("CFC", len(rows)), name
        # Musa's basic model has an estimate just when the mean failure lies in the first half.
        places = [
            (time if "IF" in header else (time + before) / 2) * (count - earlier)
            for (before, earlier), (time, count) in pairwise([(0, 0), *log.steps])
        ]
        models = {model: maximise(model, log.data) for model in TITLES}
        assert (models["musa_basic"].z == FLAT) == (sum(places) / log.failures >= log.end / 2)
        assert all(
            isinstance(fit, NoFit) or math.isfinite(fit.log_likelihood) for fit in models.values()
        )


@pytest.mark.parametrize(
    ("text", "headline"),
    [
        (GROWING, "Reliability is growing"),
        ("gap\n" + "".join(f"{0.8**n:.4f}\n" for n in range(20)), "Reliability is falling"),
        ("T,FC\n1,3\n2,3\n3,3\n", "No clear trend"),
        ("gap\n-50\n", "No trend can be tested"),
        ("gap\n" + "".join(f"{1.3**n}e-3\n" for n in range(20)), "Reliability is growing"),
        ("gap\n" + "".join(f"{1.3**n}e9\n" for n in range(20)), "Reliability is growing"),
    ],
)
def test_the_trend_comes_first(tmp_path, capsys, text, headline):
    out = command(capsys, "growth", table(tmp_path, text), "--mission", 5, "--objective", 100)
    assert out.startswith(headline)


def test_times_take_units_only_when_the_file_has_one(tmp_path, capsys):
    path = table(tmp_path, GROWING)
    found = json.loads(command(capsys, "growth", path, "--objective", "2d", "--json"))
    assert (found["unit"], found["objective_mtbf"]) == ("h", 48)
    assert "before the data end" in command(capsys, "growth", path, "--end", 5, status=2)
    path = table(tmp_path, "gap\n")
    assert "--end" in command(capsys, "growth", path, status=2)
    assert "bare number" in command(capsys, "growth", path, "--end", "9h", status=2)
    assert holter.growth(path, end=9).log.end == 9


def test_recordings_are_laid_end_to_end_in_their_order(tmp_path, monkeypatch):
    first, second = tmp_path / "z.holter", tmp_path / "a.holter"
    for seed, path in enumerate((first, second)):
        with door_board("report", "code") as board:
            run(MODEL, board.port, path, uses=8, seed=seed)
    study = holter.growth([second, shutil.copy(first, tmp_path / "zz.holter"), first])
    each = [holter.analyze(path) for path in (first, second)]
    assert [part.path for part in study.log.stretches] == [str(first), str(second)]
    assert len(study.failures_frame()) == sum(found.mtbf_hours.incidents for found in each) > 2
    hours = sum(found.mtbf_hours.real_hours + found.mtbf_hours.simulated_hours for found in each)
    assert study.log.end == pytest.approx(hours)
    monkeypatch.setattr(evidence, "MAX_FAILURE_DETAILS", 1)
    with pytest.raises(holter.InputError, match="table of counts"):
        holter.growth([first, second])


def test_the_page(tmp_path, tab):  # noqa: F811
    study = holter.growth(table(tmp_path, GROWING), objective=100, mission=5)
    text = tab.show(growth_page(replace(study, warnings=(MARKUP,))))
    assert text.index("Reliability is growing") < text.index("Musa basic")
    assert tab.page.locator("svg").count() == 4


def test_musas_prediction(capsys):
    flags = ["--faults", 100, "--exposure-ratio", 1e-6, "--execution-frequency", 10]
    out = command(capsys, "plan", *flags, "--reduction-factor", 0.8, "--mtbf", "1h", "--json")
    found = json.loads(out)["prediction"]
    assert found["initial_failures_per_hour"] == pytest.approx(3.6)
    assert found["total_failures"] == pytest.approx(125)
    assert found["hours_to_objective"] == pytest.approx(125 / 3.6 * math.log(3.6))
    assert "3.6" in command(capsys, "plan", *flags)
    assert "--exposure-ratio" in command(capsys, "plan", "--faults", 3, status=2)
