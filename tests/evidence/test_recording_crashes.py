"""Kills, full disks, and readers and writers that meet."""

import contextlib
import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

import holter
from door import MODEL, door_board, uses_of
from holter import BenchError, InputError
from holter.evidence.entries import Closed, Received, Stimulated, UseBegan
from holter.fleet.load import load_evidence
from holter.ports.port import Port
from holter.recording.file import Header, RecordingReader, RecordingWriter
from holter.recording.side_files import blocks_saved
from holter.sources.agent.frames import Splitter
from holter.sources.agent.receiver import Receiver
from holter_hil import run
from support import HOLTER, ROOT
from support import holter as command

HEADER = Header(MODEL.read_text(), "default", driven=False)


def stimuli_by_use(path):
    """A use that was run again replaces its first try, which must be how the second begins."""
    uses, first_try = {}, []
    for _, entry in RecordingReader(path).entries():
        if isinstance(entry, UseBegan):
            first_try = uses.get(entry.number, [])
            steps = uses[entry.number] = []
        elif isinstance(entry, Stimulated):
            assert first_try[len(steps) : len(steps) + 1] in ([], [entry])
            steps.append(entry)
    return uses


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def in_a_child_that_dies(work):
    if not (child := os.fork()):
        try:
            work()
        finally:
            os.kill(os.getpid(), signal.SIGKILL)
    os.waitpid(child, 0)


@pytest.fixture
def open_folder():
    """Other users cannot reach pytest's own folders."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture
def killed(tmp_path):
    """A recording of 30 blocks, all but the first of them still in the -wal file."""
    path = tmp_path / "a.holter"

    def write():
        sys.modules[RecordingWriter.__module__].CHECKPOINT_S = 1000
        writer = RecordingWriter.create(path, HEADER)
        for _ in range(30):
            writer.append(0, Received(os.urandom(300).hex()))
            writer.commit()
        os.kill(os.getpid(), signal.SIGKILL)

    in_a_child_that_dies(write)
    return path


@pytest.mark.parametrize("program", ["run", "demo"])
def test_a_killed_run_resumes_with_the_uses_of_an_unbroken_one(tmp_path, program):
    out, whole = tmp_path / "a.holter", tmp_path / "whole.holter"
    with door_board() if program == "run" else contextlib.nullcontext() as board:
        start = ["run", MODEL, "--port", board.port] if board else ["demo"]
        first = [*HOLTER, *start, "--out", out, "--seed", "5", "--uses", "1000000"]
        with subprocess.Popen(first, stdout=subprocess.DEVNULL) as host:
            while not (out.exists() and len(stimuli_by_use(out)) > 5):
                assert host.poll() is None
                time.sleep(0.02)
            host.kill()
        cut = load_evidence([out])
        assert not cut.problems
        assert "cut off" in cut.warnings[0]
        uses = len(stimuli_by_use(out)) + 20
        resumed = command(*start, "--out", out, "--resume", "--uses", uses, "--json")
        command(*start, "--out", whole, "--seed", 5, "--uses", uses)
    result = json.loads(resumed.stdout)
    assert (result["uses"]["total"], result["failures"]) == (uses, 0)
    assert stimuli_by_use(out) == stimuli_by_use(whole)
    assert sorted(os.listdir(tmp_path)) == ["a.holter", "whole.holter"]


def test_a_full_disk_is_one_line_and_the_run_resumes(tmp_path):
    out = tmp_path / "a.holter"

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    with door_board() as board:
        start = ["run", MODEL, "--port", board.port, "--out", out, "--seed", 5]
        (line,) = command(*start, status=4, preexec_fn=small_disk).stderr.splitlines()
        assert line.endswith("make room, and go on with --resume")
        assert not load_evidence([out]).problems
        uses = len(stimuli_by_use(out)) + 5
        result = run(MODEL, board.port, out, uses=uses, resume=True)
        run(MODEL, board.port, tmp_path / "whole.holter", uses=uses, seed=5)
    assert (uses_of(result)[:2], result.link.lost) == ((uses, 0), 0)
    assert stimuli_by_use(out) == stimuli_by_use(tmp_path / "whole.holter")


def test_nothing_unsaved_is_acknowledged_when_the_disk_fills(tmp_path, monkeypatch):
    sent, write, out = bytearray(), Port.write, tmp_path / "a.holter"
    monkeypatch.setattr(Port, "write", lambda port, data: (sent.extend(data), write(port, data)))
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with door_board() as board:
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        try:
            with pytest.raises(BenchError, match="make room"):
                run(MODEL, board.port, out)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    receiver = Receiver()
    for host_ms, entry in RecordingReader(out).entries():
        if isinstance(entry, Received):
            receiver.feed(entry.latin1.encode("latin-1"), host_ms)
    commands = Splitter().feed(bytes(sent).replace(b"!", b"~"))
    acknowledged = max(c[1] for c in commands if isinstance(c, list) and c[0] & 7)
    assert 0 < acknowledged <= receiver.health.events


def test_a_kill_at_any_point_of_creation_blocks_nothing(tmp_path):
    """The child dies at its Nth call of the system or SQLite, for each N."""

    def create(path, calls):
        def count(frame, event, called):
            nonlocal calls
            owner = getattr(called, "__module__", None) or type(getattr(called, "__self__", 0))
            if event == "c_return" and owner in ("posix", "_sqlite3", sqlite3.Connection):
                calls -= called.__name__ not in ("lstat", "fspath", "stat")
                if not calls:
                    os.kill(os.getpid(), signal.SIGKILL)

        sys.setprofile(count)
        RecordingWriter.create(path, HEADER).close()

    made = []
    for calls in range(1, 32):
        path = tmp_path / f"{calls}.holter"
        in_a_child_that_dies(lambda: create(path, calls))  # noqa: B023
        made.append(path.exists())
        if path.exists():
            assert not load_evidence([path]).problems
            RecordingWriter(path, 0, RecordingReader(path).digest).close()
        else:
            RecordingWriter.create(path, HEADER).close()
        assert list(tmp_path.glob(f"{calls}.holter*")) == [path]
    assert set(made) == {False, True}


def test_a_second_writer_is_refused(tmp_path):
    path = tmp_path / "a.holter"
    with contextlib.closing(RecordingWriter.create(path, HEADER)) as writer:
        for flag in ("--resume", "--overwrite"):
            done = command("monitor", MODEL, "--port", "unused", "--out", path, flag, status=2)
            assert "another Holter is writing it" in done.stderr
        with pytest.raises(InputError, match="another Holter"):
            RecordingWriter(path, 0, writer.digest)
        writer.append(0, Closed())
        writer.commit()
    assert len(list(RecordingReader(path).entries())) == 1
    with pytest.raises(InputError, match="changed since it was read"):
        RecordingWriter(path, 0, b"")


def test_it_is_analysed_while_it_is_written(tmp_path):
    out, observer, seen = tmp_path / "a.holter", holter.Observer(), []
    with door_board("report", "code", every=3) as board:
        host = threading.Thread(
            target=run, args=(MODEL, board.port, out), kwargs={"observer": observer}
        )
        host.start()
        try:
            while len(set(seen)) < 4 and host.is_alive():
                if out.exists():
                    evidence = load_evidence([out])
                    assert (evidence.problems, evidence.warnings[0]) == (
                        [],
                        f"{out}: it is still being written",
                    )
                    seen.append(evidence.total().failures.total())
        finally:
            observer.stop.set()
        while host.is_alive():
            assert not load_evidence([out]).problems
    assert seen == sorted(seen)
    assert seen[-1] > 0
    assert os.listdir(tmp_path) == ["a.holter"]


def test_a_reader_that_comes_as_the_writer_closes_leaves_one_file(tmp_path):
    path = tmp_path / "a.holter"
    for _ in range(40):
        writer = RecordingWriter.create(path, HEADER, overwrite=True)
        closing = threading.Timer(0.002, writer.close)
        closing.start()
        while closing.is_alive():
            # With no time-out, it tries often enough to find any moment that is not locked.
            reader = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, timeout=0)
            with contextlib.closing(reader), contextlib.suppress(sqlite3.OperationalError):
                reader.execute("SELECT count(*) FROM blocks")
        assert os.listdir(tmp_path) == ["a.holter"]


@pytest.mark.parametrize("left", [("wal", "shm", "lock"), ("wal",)])
def test_reading_after_a_kill_finds_all_and_changes_nothing(killed, left):
    for ending in {"shm", "lock"}.difference(left):
        os.remove(f"{killed}-{ending}")
    before, reader = contents(killed.parent), RecordingReader(killed)
    assert (len(list(reader.entries())), reader.problems) == (30, [])
    assert contents(killed.parent) == before


def test_it_is_read_from_a_read_only_folder(killed, open_folder):
    folder = open_folder
    shutil.copytree(killed.parent, folder, dirs_exist_ok=True)
    shutil.copy(ROOT / "tests/data/recordings/door_v1.holter", folder / "closed.holter")
    near, far = os.pipe()

    def read():
        if not os.getuid():  # root may write anywhere
            os.setuid(65534)
        readers = [RecordingReader(folder / name) for name in ("a.holter", "closed.holter")]
        os.write(far, json.dumps([(bool(list(r.entries())), r.problems) for r in readers]).encode())

    folder.chmod(0o555)
    in_a_child_that_dies(read)
    folder.chmod(0o755)
    os.close(far)
    with open(near) as answer:
        assert json.load(answer) == [[True, []], [True, []]]


def test_a_copy_without_its_wal_file_says_what_may_be_missing(killed, tmp_path):
    copy = shutil.copy(killed, tmp_path / "copy.holter")
    evidence = load_evidence([copy])
    assert "not closed, and copy.holter-wal is not beside it: its last 1 s" in evidence.problems[0]
    assert evidence.problems[0] in holter.analyze(copy).warnings
    assert list(tmp_path.glob("copy*")) == [copy]
    os.remove(f"{killed}-wal")
    assert "lacks the last 29 blocks" in load_evidence([killed]).problems[0]


def test_a_log_that_sqlite_has_folded_in_is_not_missed(killed):
    with contextlib.closing(sqlite3.connect(killed)) as database:
        assert database.execute("SELECT count(*) FROM blocks").fetchone() == (30,)
    assert not os.path.exists(f"{killed}-wal")
    assert (blocks_saved(killed), load_evidence([killed]).problems) == (30, [])


@pytest.mark.parametrize("has_lock", [True, False])
def test_a_cut_or_damaged_wal_file_is_never_silent(killed, has_lock):
    log = killed.with_name("a.holter-wal")
    sound = log.read_bytes()
    for size in range(0, len(sound), 9001):
        log.write_bytes(sound[:size])
        assert load_evidence([killed]).problems
    if not has_lock:
        os.remove(f"{killed}-lock")
    for at in (0, 17, 33, 41, *range(50, len(sound), 9001), len(sound) - 1):
        log.write_bytes(sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :])
        assert load_evidence([killed]).problems, at


def test_the_main_file_trails_by_no_more_than_the_checkpoint_time(tmp_path, monkeypatch):
    monkeypatch.setattr("holter.recording.file.CHECKPOINT_S", 0.05)
    with contextlib.closing(RecordingWriter.create(tmp_path / "a.holter", HEADER)) as writer:
        for _ in range(3):
            time.sleep(0.06)
            writer.append(0, Received("x"))
            writer.commit()
        subprocess.run(["cp", writer.path, tmp_path / "copy.holter"], check=True)
    assert len(list(RecordingReader(tmp_path / "copy.holter").entries())) == 3
