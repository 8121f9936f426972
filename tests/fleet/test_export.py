"""What is exported reads back to the same tallies."""

import shutil
from itertools import count

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import holter
from door import uses_of
from evidence.test_tracker import ANYTHING, BEGIN, DOOR, LOOP, failed, go
from fleet import SAMPLE, cloned
from holter.assess.figures import assess
from holter.evidence import entries
from holter.evidence.events import Idled
from holter.evidence.evidence import Evidence, Origin
from holter.evidence.tally import Tally
from holter.fleet.export_files import csv_rows
from holter.fleet.export_rows import RowMaker
from holter.fleet.load import load_evidence
from holter.judge.driven import DrivenWalk
from holter.judge.step_judge import StepJudge
from holter.judge.tracker import Tracker
from holter.judge.watched import WatchedWalk
from holter.sources.table import exported
from support import ROOT

MORE = [entries.UseBegan(2, "chosen"), failed(holter.Severity.CRITICAL), go("key", "Open", 5000)]


def filled(evidence):
    return {group: tally for group, tally in evidence.tallies.items() if tally != Tally()}


@settings(max_examples=150, deadline=None)
@given(
    st.lists(ANYTHING | st.sampled_from([*MORE, Idled(9000)]), min_size=8, max_size=40),
    st.sampled_from([WatchedWalk, DrivenWalk]),
    st.sampled_from([DOOR, LOOP]),
)
def test_any_history_reads_back(tmp_path_factory, happenings, walk, model):
    path, failures = tmp_path_factory.getbasetemp() / "history.csv", []
    tracker = Tracker(walk(StepJudge(Evidence(model), "")))
    with csv_rows(path, exported.COLUMNS) as write:
        rows = tracker.judge.listener = RowMaker(
            lambda row: write(row | {"export_version": exported.VERSION}),
            failures.append,
            (count(1), count(1)),
            lambda group: group,
        )
        for each in [*BEGIN, entries.UseBegan(1, "drawn"), *happenings]:
            (tracker.take_entry if isinstance(each, entries.Entry) else tracker.take_event)(each)
        original = tracker.evidence()
        rows.finish(original.tallies)
    (back,), _ = exported.read_exported(path, model, "default")
    assert filled(back.evidence) == filled(original)
    assert len(failures) == original.total().failures.total()


ROWS = st.tuples(
    st.sampled_from("abc"),
    st.sampled_from([*DOOR.arcs, ("Shut", "code", "Shut")]),
    st.sampled_from(["pass", "pass", "fail", "fatal"]),
    st.booleans(),
)


@settings(max_examples=30, deadline=None)
@given(st.lists(ROWS, min_size=1, max_size=20))
def test_any_step_table_reads_back(tmp_path_factory, rows):
    folder, lines = tmp_path_factory.mktemp("table"), ["use,from,stimulus,to,result,time,device"]
    ended = dict.fromkeys("abc", 0)
    for time, (use, arc, result, timed) in enumerate(rows):
        lines.append(f"{use}{ended[use]},{','.join(arc)},{result},{time if timed else ''},={use}")
        ended[use] += result == "fatal" or arc[2] in DOOR.ends
    (folder / "a.csv").write_text("\n".join(lines))
    back = load_evidence([holter.export(folder, folder / "out", model=DOOR).steps_path], DOOR)
    assert (filled(back), back.problems) == (filled(load_evidence([folder / "a.csv"], DOOR)), [])


@pytest.mark.parametrize("profile", ["direct", "default"])
def test_repeated_draws_and_other_profiles_never_come_back_as_drawn(tmp_path, profile):
    paths = cloned(tmp_path, 2, seeds=[7, 7])
    back = load_evidence([holter.export(paths, tmp_path / "out").steps_path], DOOR, profile)
    assert filled(back) == filled(load_evidence(paths, DOOR, profile))
    assert back.total(Origin.CHOSEN).passed_uses == 7
    assert assess(back, quick=True).use_bound.passed == (7 if profile == "direct" else 0)


def test_an_export_beside_its_recordings_counts_once_and_is_not_replaced_unasked(tmp_path):
    shutil.copy(SAMPLE, tmp_path)
    holter.export(tmp_path, tmp_path / "out")
    assert uses_of(holter.analyze(tmp_path)) == (10, 3, 0)
    with pytest.raises(holter.InputError, match="--overwrite"):
        holter.export(tmp_path, tmp_path / "out")
    assert holter.export(tmp_path, tmp_path / "out", overwrite=True).steps == 18


def test_flaws_survive_and_removed_rows_are_one(tmp_path):
    steps = holter.export([SAMPLE, tmp_path / "absent.holter"], tmp_path / "a").steps_path
    assert "absent.holter" in load_evidence([steps], DOOR).problems[0]
    steps = holter.export(SAMPLE, tmp_path / "b").steps_path
    frame = pd.read_csv(steps)
    for rows, is_damaged in (
        (frame, False),
        (frame[frame.result != "fatal"], True),
        (frame[:4], True),
    ):
        rows.to_csv(steps, index=False)
        assert bool(load_evidence([steps], DOOR).problems) == is_damaged


@pytest.mark.parametrize(("kind", "device"), [("csv", "'=1+1"), ("parquet", "=1+1")])
def test_every_failure_reaches_pandas(tmp_path, kind, device):
    rows = "".join(f"{n},Shut,code,,fatal,=1+1\n" for n in range(2100))
    (tmp_path / "a.csv").write_text(f"use,from,stimulus,to,result,device\n{rows}")
    done = holter.export(tmp_path / "a.csv", tmp_path, model=DOOR, format=kind)
    steps, failures = map(getattr(pd, f"read_{kind}"), (done.steps_path, done.failures_path))
    assert (len(failures), steps.is_step.sum(), set(failures.device)) == (2100, 2100, {device})


def test_an_export_of_version_1_is_read():
    result = holter.analyze(ROOT / "tests/data/exports/steps_v1.csv", model=DOOR, profile="direct")
    assert (uses_of(result), result.steps, result.evidence.problems) == ((10, 3, 0), 18, [])
