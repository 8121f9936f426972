"""The file format, and what `analyze` makes of recordings and tables."""

import contextlib
import re
import shutil
import sqlite3

import pytest

import holter
from door import MODEL, failures_of, uses_of
from holter import InputError
from holter.evidence.entries import Closed, Found
from holter.recording.file import Header, RecordingReader, RecordingWriter
from support import EXAMPLES, ROOT

SAMPLE = ROOT / "tests" / "data" / "recordings" / "door_v1.holter"


def copy_with(path, *entries):
    shutil.copy(SAMPLE, path)
    reader = RecordingReader(path)
    list(reader.entries())
    with contextlib.closing(RecordingWriter(path, reader.blocks, reader.digest)) as writer:
        for entry in entries:
            writer.append(0, entry)
        writer.commit()
    return path


def test_version_1_gives_the_counts_that_its_faults_imply():
    result = holter.analyze(SAMPLE)
    fatal = ("Shut --code--> Open", "code 9", "catastrophic", True)
    assert failures_of(result) == [
        ("Open --leave--> Gone", "creak", "marginal", False),
        *[fatal] * 2,
    ]
    assert result.failures_frame().use.tolist() == [3, 4, 8]
    assert (uses_of(result), result.steps) == ((10, 3, 0), 18)
    assert result.arcs_frame().passed.tolist() == [0, 8, 0, 0, 0, 7]
    assert result.testing_chain.reliability == pytest.approx(0.7)
    assert result.testing_chain.mtbf_steps == pytest.approx((18 + 10 + 1) / 3)


def test_the_manuals_own_reader_reads_it(monkeypatch, capsys):
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recordings.md").read_text(), re.S)
    monkeypatch.setattr("sys.argv", ["audit.py", str(SAMPLE)])
    exec(script, {})
    lines = capsys.readouterr().out.splitlines()
    assert [sum(f" {tag} " in line for line in lines) for tag in ("use", "tx", "found")] == [
        10,
        18,
        1,
    ]


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 4", "needs a newer Holter"),
        ("PRAGMA application_id = 0", "not a Holter recording"),
        ("UPDATE header SET json = replace(json, '0.75', '0.750')", "altered"),
    ],
)
def test_another_or_an_altered_file_is_refused(tmp_path, statement, message):
    path = copy_with(tmp_path / "a.holter")
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)
    with pytest.raises(InputError, match=message):
        holter.analyze(path)


def test_of_copies_the_longest_counts_once(tmp_path):
    longer = copy_with(tmp_path / "a.holter", Found("late", "", 0, False))
    for paths in [SAMPLE, longer, SAMPLE], [longer, SAMPLE]:
        result = holter.analyze(paths)
        assert (result.uses.total, result.failures) == (10, 4)
    (problem,) = holter.analyze(
        [longer, copy_with(tmp_path / "b.holter", Closed())]
    ).evidence.problems
    assert "went on apart" in problem


def test_another_profile_is_said_and_other_arcs_are_refused():
    assert any("another profile" in w for w in holter.analyze(SAMPLE, profile="default").warnings)
    with pytest.raises(InputError, match="other arcs"):
        holter.analyze(SAMPLE, model=EXAMPLES / "diamond.csv")


def test_a_table_named_in_two_ways_counts_once():
    paths = [EXAMPLES / "five_state_counts.csv", EXAMPLES / "../examples/five_state_counts.csv"]
    assert holter.analyze(paths, model=EXAMPLES / "five_state.csv").failures == 2


@pytest.mark.parametrize(("silence_ms", "warned"), [(2000, False), (60_000, True)])
def test_a_monitored_device_that_fell_silent_is_pointed_out(tmp_path, silence_ms, warned):
    header = Header(MODEL.read_text(), "default", driven=False)
    with contextlib.closing(RecordingWriter.create(tmp_path / "a.holter", header)) as writer:
        for host_ms, entry in RecordingReader(SAMPLE).entries():
            writer.append(host_ms + silence_ms * isinstance(entry, Closed), entry)
        writer.commit()
    assert any("may have hung" in w for w in holter.analyze(writer.path).warnings) == warned
