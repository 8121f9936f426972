"""Ordinary mistakes that must not earn a certificate, and sound evidence that must."""

import csv
import shutil

import openpyxl
import pytest

import holter
import holter_hil
from door import ENDLESS, MODEL, door_board, uses_of
from evidence.test_tracker import (
    BEGIN,
    DOOR,
    LEFT,
    OPENED,
    failed,
    follow,
    go,
    reboot,
)
from holter.assess.figures import assess
from holter.core.target import Target
from holter.evidence.entries import Closed, Opened
from holter.evidence.events import Idled, ResetAnnounced, Started
from holter.judge.watched import WatchedWalk
from holter_hil import Bench, Finding
from support import ROOT
from support import holter as command

HOUR_MS = 3_600_000
HEADER = ["use", "from", "stimulus", "to", "result", "time", "device"]
ASKED = {"model": MODEL, "profile": "direct", "reliability": 0.9}  # 31 uses certify


def rows_of(uses, device="", dead=(), failing=(), time_s=None):
    for use in uses:
        times = ("", "") if time_s is None else (time_s + 10 * use, time_s + 10 * use + 2)
        yield [use, "Shut", "code", "Open", "pass", times[0], device]
        if use not in dead:
            result = "fail" if use in failing else "pass"
            yield [use, "Open", "leave", "Gone", result, times[1], device]


def table(path, *parts):
    rows = [HEADER, *(row for part in parts for row in part)]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    return path


def counted(result):
    sample = result.verdict.counts.certifying
    return result.verdict.result, sample.uses, sample.failed_uses


def left_out(result):
    return {row["reason"]: row["uses"] for row in result.to_dict()["basis"]["left_out"]}


def test_uses_that_stop_dead_count_against_certifying_and_never_reject(tmp_path):
    result = holter.analyze(
        table(tmp_path / "a.csv", rows_of(range(200), dead=range(0, 200, 5))), **ASKED
    )
    assert counted(result) == ("undecided", 200, 40)
    assert (result.use_bound.abandoned, result.verdict.counts.rejecting.failed_uses) == (40, 0)


def test_only_each_devices_first_and_last_use_may_be_cut(tmp_path):
    a, b = (list(rows_of(range(22), device, dead=[21]))[1:] for device in "ab")
    result = holter.analyze(table(tmp_path / "a.csv", a, b), **ASKED)
    assert (counted(result), left_out(result)) == (("certified", 40, 0), {"cut": 4})
    del a[9]  # the first row of a use in the middle
    assert counted(holter.analyze(table(tmp_path / "a.csv", a, b), **ASKED))[1:] == (40, 1)


@pytest.mark.parametrize("layout", ["dead last", "by step", "a device each"])
def test_no_order_of_rows_hides_dead_uses(tmp_path, layout):
    rows = list(rows_of(range(100), dead=range(80, 100)))
    if layout == "by step":
        rows.sort(key=lambda row: row[1] != "Shut")
    if layout == "a device each":
        rows = [[*row[:-1], row[0]] for row in rows]
    result = holter.analyze(table(tmp_path / "a.csv", rows), **ASKED)
    assert result.use_bound.abandoned == (20 if layout == "by step" else 19)


@pytest.mark.parametrize(
    ("between", "abandoned"),
    [
        ([Started(5)], 1),
        ([ResetAnnounced(0), *reboot()], 1),
        ([Closed(), Opened("", ""), *reboot()], 0),
    ],
)
def test_a_watched_use_is_abandoned_unless_the_host_was_away(between, abandoned):
    bound = assess(follow([*BEGIN, OPENED, *between, OPENED, LEFT], WatchedWalk)).use_bound
    assert (bound.passed, bound.abandoned, bound.failed) == (1, abandoned, 0)


def test_hours_count_only_once_a_transition_follows():
    def certifying_hours(*happenings):
        evidence = follow([*BEGIN, go("key", "Open", HOUR_MS), *happenings], WatchedWalk)
        return assess(evidence, Target(mtbf_hours=1), quick=True).verdict.counts.certifying.hours

    stalled = Idled(9 * HOUR_MS)
    assert certifying_hours(stalled) == 1
    assert certifying_hours(stalled, go("leave", "Gone", 10 * HOUR_MS)) == 10
    assert certifying_hours(stalled, *reboot(), go("key", "Open", HOUR_MS)) == 2


def test_a_burst_is_one_incident_and_a_very_long_use_hides_none():
    def incidents(*happenings):
        return follow([*BEGIN, *happenings], WatchedWalk).total().incidents.total()

    knock = go("knock", "Shut")
    assert incidents(*[failed(), knock] * 50) == 1
    assert incidents(*[failed(), *[knock] * 101] * 3) == 3
    assert incidents(*(failed(time_ms=2 * n * HOUR_MS) for n in range(5))) == 5
    assert incidents(*[OPENED, failed(), LEFT] * 4) == 4


@pytest.mark.parametrize(
    ("before", "after", "hours"),
    [
        ("2000-01-01 00:00:03", "2024-03-01 10:00:00", 0),
        ("2024-01-01 00:00:00", "2024-01-09 00:00:00", 192),
    ],
)
def test_a_leap_of_a_tables_clock_is_questioned(tmp_path, before, after, hours):
    rows = list(rows_of(range(11)))
    for number, row in enumerate(rows):
        row[5] = f"2024-06-01 {number:02}:00:00"
    rows[0][5], rows[1][5] = before, after
    result = holter.analyze(table(tmp_path / "a.csv", rows), **ASKED, mtbf_hours=20)
    assert (result.mtbf_hours.real_hours, result.verdict.counts.certifying.hours) == (
        hours + 10,
        10,
    )
    assert any("a.csv:3: the clock jumps" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("second", "uses", "failed_uses"),
    [
        (lambda: rows_of(range(20), time_s=0), 20, 0),
        (lambda: rows_of(range(20)), 20, 0),
        (lambda: ([f"{n}.0", *row] for n, *row in rows_of(range(20))), 20, 0),
        (lambda: rows_of(range(10, 25), time_s=0), 25, 0),
        (lambda: rows_of(range(8), dead=[7], time_s=0), 20, 0),
        (lambda: rows_of(range(20), failing=[3], time_s=0), 20, 1),
        (lambda: rows_of(range(20), "another device", time_s=0), 40, 0),
        (lambda: rows_of(range(20), time_s=5000), 40, 0),
    ],
    ids=[
        "copy",
        "with no times",
        "1.0",
        "overlap",
        "earlier",
        "corrected",
        "other device",
        "other day",
    ],
)
def test_uses_are_told_apart_by_what_they_hold(tmp_path, second, uses, failed_uses):
    table(tmp_path / "a.csv", rows_of(range(20), time_s=0))
    table(tmp_path / "b.xlsx", second())
    result = holter.analyze(tmp_path, **ASKED)
    assert uses_of(result) == (uses, failed_uses, 0)
    exported = holter.export(tmp_path, tmp_path / "out", model=MODEL).steps_path
    for evidence in (exported, tmp_path):
        assert uses_of(holter.analyze(evidence, **ASKED)) == (uses, failed_uses, 0)


@pytest.mark.parametrize(("seed", "uses"), [(1, 200), (2, 400)])
def test_two_sessions_that_number_their_uses_alike_both_count_unless_one_seed_drew_them(
    tmp_path, seed, uses
):
    for name, own_seed in (("a.csv", 1), ("b.tsv", seed)):
        drawn = holter_hil.generate(MODEL, uses=200, seed=own_seed).to_csv()
        (tmp_path / name).write_text(drawn.replace("todo", "pass" if name == "a.csv" else "OK"))
    assert holter.analyze(tmp_path, model=MODEL).uses.total == uses


def run(out, oracle=None, model=MODEL, **options):
    with door_board() as board:
        bench = Bench(oracle)
        return holter_hil.run(model, board.port, out, bench=bench, profile="direct", **options)


def lenient(reply):
    return None


def strict(reply):
    return Finding("creak") if reply.step == 2 and reply.use % 2 else None


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    run(folder / "smoke.holter", uses=5, seed=1)
    run(folder / "strict.holter", strict, uses=20, seed=2)
    run(folder / "lenient.holter", lenient, uses=400, seed=3)
    run(folder / "plain.holter", uses=40, seed=1)
    return {path.stem: path for path in folder.glob("*.holter")}


def both_ways(paths, folder, **asked):
    """Return the assessment of the recordings, which must be that of their export too."""
    result = holter.analyze(paths, **ASKED | asked)
    back = holter.analyze(holter.export(paths, folder, overwrite=True).steps_path, **ASKED | asked)
    assert (back.verdict, back.basis) == (result.verdict, result.basis)
    return result


def test_a_run_with_no_oracle_certifies_and_says_so(runs):
    output = command("analyze", runs["plain"], "--reliability", 0.9).stdout
    words = " ".join(output.split())
    assert "no oracle; a response is checked on 1 of 6 arcs" in words
    assert "Longest run 40 uses" in words


def test_the_fuller_of_two_runs_with_one_seed_is_kept(runs, tmp_path):
    result = both_ways([runs["smoke"], runs["plain"]], tmp_path)
    assert (counted(result), left_out(result)) == (("certified", 40, 0), {"repeated": 5})


def test_passes_that_no_oracle_checked_are_not_pooled_with_checked_ones(runs, tmp_path):
    result = both_ways([runs["strict"], runs["plain"]], tmp_path)
    assert (counted(result), left_out(result)) == (("rejected", 20, 10), {"no_oracle": 40})
    assert result.predicted.reliability < 0.6


def test_a_later_lenient_oracle_does_not_outvote_a_strict_one(runs, tmp_path):
    result = both_ways([runs["strict"], runs["lenient"]], tmp_path)
    assert (counted(result), left_out(result)) == (("undecided", 410, 10), {"other_oracle": 10})
    assert "would reject on their own" in result.verdict.reasons[0]


def test_an_oracle_that_joins_at_a_resume_starts_afresh(runs, tmp_path):
    path = shutil.copy(runs["plain"], tmp_path)
    live = run(path, lenient, uses=45, resume=True)
    assert left_out(live) == left_out(holter.analyze(path)) == {"no_oracle": 40}


def test_passes_of_another_profile_or_model_do_not_certify(runs, tmp_path):
    result = both_ways([runs["plain"]], tmp_path / "a", profile="default")
    assert (counted(result), left_out(result)) == (("undecided", 0, 0), {"other_profile": 40})
    for old, new, expected in (("[0, 9]", "[0, 5]", {"other_model": 40}), ('"door"', '"gate"', {})):
        (tmp_path / "m.toml").write_text(MODEL.read_text().replace(old, new))
        result = both_ways([runs["plain"]], tmp_path / "a", model=tmp_path / "m.toml")
        assert left_out(result) == expected
        assert (result.verdict.result == "certified") == (not expected)


def test_a_stale_export_or_backup_hides_no_newer_failure(runs, tmp_path):
    path = shutil.copy(runs["plain"], tmp_path / "unit.holter")
    old = holter.export(path, tmp_path / "week1").steps_path
    with door_board("report", "leave") as board:
        holter_hil.run(MODEL, board.port, path, uses=44, resume=True)
    new = holter.export(path, tmp_path / "week2").steps_path
    for evidence in ([old, new], [runs["plain"], new], [old, path], [new, path]):
        result = holter.analyze(evidence, **ASKED)
        assert (counted(result), result.evidence.problems) == (("undecided", 44, 4), [])


def test_copies_that_went_on_apart_lose_no_failure_in_silence(runs, tmp_path):
    exports = []
    for name, fault, uses in (("a", "report", 41), ("b", None, 60)):
        path = shutil.copy(runs["plain"], tmp_path / f"{name}.holter")
        with door_board(fault, "leave") as board:
            holter_hil.run(MODEL, board.port, path, uses=uses, resume=True)
        exports.append(holter.export(path, tmp_path / name).steps_path)
    result = holter.analyze(exports, **ASKED)
    assert result.verdict.result == "undecided"
    assert "other failures" in result.evidence.problems[0]


def test_a_certificate_says_when_it_cannot_tell_builds_apart(tmp_path):
    result = holter.analyze(table(tmp_path / "a.csv", rows_of(range(31), time_s=0)), **ASKED)
    assert result.verdict.result == "certified"
    assert any("cannot tell one build" in reason for reason in result.verdict.reasons)
    basis = result.basis
    assert (basis.mean_use_s, basis.longest_quiet_s, basis.longest_run_uses) == (2, 2, None)
    assert (basis.arcs_checking_responses, basis.clock) == (0, "real")


def test_the_basis_gives_the_longest_boot_and_silence():
    first = [go("key", "Open", 1000), go("leave", "Gone", 5000), Idled(6000), ResetAnnounced(6000)]
    second = [go("key", "Open", 10), go("leave", "Gone", 20), OPENED._replace(time_ms=30)]
    happenings = [*BEGIN, *first, *reboot(), *second, LEFT._replace(time_ms=40)]
    basis = assess(follow(happenings, WatchedWalk), quick=True).basis
    assert (basis.longest_run_hours * HOUR_MS, basis.longest_run_uses) == (pytest.approx(6000), 2)
    assert basis.longest_quiet_s == 4
    assert basis.mean_use_s == pytest.approx((4 + 0.01 + 0.01) / 3)


@pytest.mark.parametrize("version", [1, 2])
def test_an_export_of_each_version_counts_once_beside_its_recording(version):
    data = ROOT / "tests/data"
    paths = [data / f"exports/steps_v{version}.csv", data / "recordings/door_v1.holter"]
    for evidence in (paths[0], paths):
        result = holter.analyze(evidence, model=DOOR, profile="direct")
        assert (uses_of(result), result.steps, result.evidence.problems) == ((10, 3, 0), 18, [])
        assert result.use_bound.passed == 7


def test_a_table_pasted_twice_is_refused_even_if_its_model_has_no_end(tmp_path):
    def rows(seed):
        drawn = holter_hil.generate(ENDLESS, uses=30, seed=seed).to_csv()
        return drawn.replace("todo", "pass")

    (tmp_path / "a.csv").write_text(rows(1) + rows(1))
    with pytest.raises(holter.InputError, match="repeat those from line 2 on"):
        holter.analyze(tmp_path / "a.csv", model=ENDLESS)
    timed = [
        f"{n % 12},Shut,code,Open,pass,{n}\n{n % 12},Open,close,Shut,pass,{n}" for n in range(36)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["use,from,stimulus,to,result,time", *timed]))
    assert holter.analyze(tmp_path / "a.csv", model=ENDLESS).uses.total == 36
