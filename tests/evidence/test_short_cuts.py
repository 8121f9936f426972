"""What is done for speed changes no figure."""

import shutil
import sqlite3
from dataclasses import replace
from itertools import islice

import pytest
from hypothesis import given
from hypothesis import strategies as st

import holter
from door import MODEL, door_board
from holter.assess.figures import assess
from holter.evidence.entries import Received
from holter.recording import stored
from holter.recording.evidence_builder import EvidenceBuilder
from holter_hil import run
from streams import Device, random_model, walk

RANDOM = random_model(5)
ENDLESS = replace(
    RANDOM, arcs=tuple(arc._replace(target=arc.target.replace("end", "s0")) for arc in RANDOM.arcs)
)
FAILURE, FATAL, RESTART, LOST = (0x2002, 2, 5), (0x2005, 2, 5), (0x3001, 0, 5), (0x3003, 2, 5)
ODD = [FAILURE, FATAL, RESTART, LOST, (1, 1, 5), (1, 99, 5), (2, 3, -5000), (0x3004, 0, 1)]


def figures(model, frames):
    builder = EvidenceBuilder(model, "default", False, "")
    for frame in frames:
        builder.take(0, Received(frame.decode()))
    evidence = builder.finish()
    return assess(evidence, quick=True).to_dict() | {"history": evidence.history}


@pytest.mark.parametrize("model", [RANDOM, ENDLESS], ids=["an end", "no end"])
@given(st.integers(0, 99), st.dictionaries(st.integers(0, 299), st.sampled_from(ODD), max_size=8))
def test_batches_give_what_single_events_give(model, seed, oddities):
    results = []
    for size in (1, 32):
        device = Device(model)
        records = [device.record(arc) for arc in islice(walk(model, seed), 300)]
        records = [oddities.get(index, record) for index, record in enumerate(records)]
        frames = [
            device.hello(),
            *(device.batch(records[i : i + size]) for i in range(0, 300, size)),
        ]
        results.append(figures(model, frames))
        del results[-1]["link"]["bytes_received"]
    assert results[0] == results[1]


@pytest.fixture
def long_recording(tmp_path, monkeypatch):
    monkeypatch.setattr(stored, "LEAST_EVENTS", 1)
    with door_board("exception", "leave", every=8) as board:
        live = run(MODEL, board.port, tmp_path / "a.holter", uses=30, seed=1)
    assert live.failures
    return tmp_path / "a.holter", live.to_dict()


def test_stored_evidence_is_what_judging_gives_and_is_said_to_be_stored(long_recording):
    path, live = long_recording
    assert holter.analyze(path, recompute=True).to_dict() == live
    quick = holter.analyze(path)
    assert quick.to_dict() | {"warnings": live["warnings"]} == live
    assert "--recompute" in quick.warnings[-1]
    assert quick.evidence.history == holter.analyze(path, recompute=True).evidence.history


def test_it_is_not_taken_by_other_code_nor_from_an_altered_recording(long_recording, monkeypatch):
    path, live = long_recording
    with monkeypatch.context() as patch:
        patch.setattr(stored, "_fingerprint", lambda: "another version's")
        assert holter.analyze(path).to_dict() == live
    with sqlite3.connect(path) as database:
        database.execute("DELETE FROM blocks WHERE number = 3")
    database.close()
    result = holter.analyze(path)
    assert result.evidence.problems
    assert not any("--recompute" in warning for warning in result.warnings)


def test_a_change_to_any_module_makes_stored_evidence_stale_and_a_lost_judge_is_refused(
    tmp_path, monkeypatch
):
    library = shutil.copytree(stored._LIBRARY, tmp_path / "holter")
    monkeypatch.setattr(stored, "_LIBRARY", library)
    fingerprint = stored._fingerprint.__wrapped__
    with pytest.raises(holter.BenchError, match="the judge's source is not in"):
        fingerprint()
    monkeypatch.setattr("inspect.getfile", lambda _: str(library / "judge" / "step_judge.py"))
    before = fingerprint()
    (library / "sources" / "new.py").write_text("RULE = 1")
    assert fingerprint() != before
