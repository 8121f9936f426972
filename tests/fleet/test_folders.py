"""Folders of evidence, here and on a cluster."""

import shutil
import socket
import sys

import openpyxl
import pytest

import holter
from door import ENDLESS, MODEL, as_json, uses_of
from fleet import SAMPLE, cloned, dask_cluster
from holter.assess.comparison import breakdown_hint
from holter.fleet import cluster
from holter_cli import progress

HEADER = "use,from,stimulus,to,result,time (h)\n"


def table(path, uses, result="pass", timed=True):
    times = ("0", "10") if timed else ("", "")
    rows = "{0},Shut,code,Open,pass,{2}\n{0},Open,leave,Gone,{1},{3}\n"
    path.write_text(HEADER + "".join(rows.format(n, result, *times) for n in range(uses)))
    return path


def test_a_folder_counts_each_file_once_and_names_what_it_passes_over(tmp_path):
    first, _ = cloned(tmp_path / "a" / "b", 2)
    shutil.copy(first, tmp_path / "copy.bak")
    shutil.copy(table(tmp_path / "bench.txt", 5), tmp_path / "same.csv")
    model = shutil.copy(MODEL, tmp_path)
    shutil.copy(ENDLESS, tmp_path)
    (tmp_path / "a" / "circle").symlink_to(tmp_path)
    for name in (".hidden.csv", "~$open.xlsx", "a/b/0000.holter-shm", "old.zip"):
        (tmp_path / name).write_text("x")
    (tmp_path / "history.csv").write_text("uses,steps,failures\n")
    result = holter.analyze(tmp_path, model=model)
    assert (uses_of(result), result.evidence.problems) == ((25, 6, 0), [])
    assert sum("counted once" in warning for warning in result.warnings) == 2
    (passed_over,) = (warning for warning in result.warnings if "Passed over 2" in warning)
    assert "old.zip" in passed_over
    assert "3 devices" in breakdown_hint(result.evidence)


@pytest.mark.parametrize("name", ["bad.holter", "bad.csv", "lost.holter-wal"])
def test_a_bad_file_is_named_and_bars_a_certificate(tmp_path, name):
    table(tmp_path / "good.csv", 50)
    (tmp_path / "run").mkdir()
    asked = {"model": MODEL, "profile": "direct", "reliability": 0.5}
    assert holter.analyze(tmp_path, **asked).verdict.result == "certified"
    (tmp_path / "run" / name).write_text("use,from,stimulus,to\n1,Shut,code,Open\n")
    result = holter.analyze(tmp_path, **asked)
    assert (result.verdict.result, result.uses.total) == ("undecided", 50)
    assert name in result.evidence.problems[0]
    with pytest.raises(holter.InputError, match=name):
        holter.analyze(tmp_path / "run", **asked)


def test_the_order_of_arguments_changes_nothing(tmp_path):
    paths = [*cloned(tmp_path, 3, seeds=[1, 1, 2]), table(tmp_path / "a.csv", 2, "fail")]
    paths += [shutil.copy(paths[0], tmp_path / "z.holter"), tmp_path / "absent.csv"]
    assert as_json(holter.analyze(paths)) == as_json(holter.analyze(paths[::-1]))


@pytest.mark.parametrize(("timed", "rejected"), [(True, True), (False, False)])
def test_failures_with_no_time_cannot_reject_an_mtbf(tmp_path, timed, rejected):
    table(tmp_path / "a.csv", 10)
    table(tmp_path / "b.csv", 40, "fail", timed)
    result = holter.analyze(tmp_path, model=MODEL, profile="direct", mtbf_hours=100, by="build")
    assert (result.verdict.result == "rejected", result.failures) == (rejected, 40)
    assert (result.comparison.rows[0].mtbf_upper_hours is not None) == timed


def test_a_sheet_can_be_chosen(tmp_path):
    book = openpyxl.Workbook()
    for name, result in (("one", "pass"), ("two", "fail")):
        sheet = book.create_sheet(name)
        sheet.append(HEADER.split(",")[:5])
        sheet.append([1, "Shut", "key", "Jammed", result])
    book.save(tmp_path / "a.xlsx")
    assert holter.analyze(tmp_path, model=MODEL, sheet="two").failures == 1
    with pytest.raises(holter.InputError, match="several sheets"):
        holter.analyze(tmp_path, model=MODEL)


@pytest.mark.parametrize(("quiet_s", "shown"), [(0, "Opening recording 1 of 1\n"), (99, "")])
def test_a_log_gets_progress_only_after_a_while(monkeypatch, capsys, quiet_s, shown):
    monkeypatch.setattr(progress, "QUIET_S", quiet_s)
    with progress.progress_line() as tell:
        holter.analyze(SAMPLE, progress=tell)
    assert capsys.readouterr() == ("", shown)


def test_a_cluster_that_loses_a_worker_gives_the_local_result(tmp_path, monkeypatch):
    cloned(tmp_path / "fleet", 40)
    (tmp_path / "fleet" / "cut.holter").write_bytes(SAMPLE.read_bytes()[:9000])
    monkeypatch.chdir(tmp_path / "fleet")  # not the workers' own folder
    monkeypatch.setattr(cluster, "_MOST_IN_BATCH", 1)  # so that half is still to do at the kill
    with dask_cluster(tmp_path) as (address, _, workers):

        def kill_half_way(text):
            if text.startswith("Reading recording 20 of"):
                workers[0].kill()

        result = holter.analyze(".", scheduler=address, progress=kill_half_way)
        assert (workers[0].wait(5) != 0, workers[1].poll()) == (True, None)
        assert as_json(result) == as_json(holter.analyze("."))
        assert result.failures >= 120
        assert result.evidence.problems
        workers[1].kill()
        monkeypatch.setattr(cluster, "WORKERLESS_S", 0.2)
        with pytest.raises(holter.BenchError, match="no workers"):
            holter.analyze(".", scheduler=address)


def test_a_missing_scheduler_or_extra_is_one_line(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(holter.InputError, match=r"\Ano Dask scheduler answers at .*\Z"):
            holter.analyze(SAMPLE, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(holter.InputError, match=r"holter\[fleet\]"):
            holter.analyze(SAMPLE, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
