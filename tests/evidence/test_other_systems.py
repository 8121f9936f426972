"""Recordings where SQLite behaves otherwise: on a Windows share, on macOS, and with no log."""

import sqlite3
from pathlib import Path, PureWindowsPath

import pytest

from holter import InputError
from holter.evidence.entries import Resetting
from holter.recording.file import Header, RecordingReader, RecordingWriter
from holter.recording.side_files import is_being_written

HEADER = Header("", "default", driven=True)
ENTRY = Resetting("soft reset")


def record(path, overwrite=False):
    writer = RecordingWriter.create(path, HEADER, overwrite)
    writer.append(5, ENTRY)
    writer.commit()
    return writer


@pytest.mark.filterwarnings("ignore:.*as_uri:DeprecationWarning")
def test_a_recording_on_a_share_is_sound(tmp_path, monkeypatch):
    # The first folder plays the server. POSIX takes //server/share for /server/share.
    monkeypatch.setattr(Path, "as_uri", lambda path: PureWindowsPath(f"/{path}").as_uri())
    path = tmp_path / "run #1 é.holter"
    assert not path.as_uri().startswith("file:///")
    writer = record(path)
    assert is_being_written(path)
    writer.close()
    reader = RecordingReader(path)
    assert list(reader.entries()) == [(5, ENTRY)]
    assert reader.problems == []


def test_every_write_asks_macos_to_empty_the_cache_of_the_drive(tmp_path, monkeypatch):
    settings = []

    class Watched(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith("INSERT"):
                query = super().execute
                names = ("fullfsync", "synchronous")
                settings.append([query(f"PRAGMA {name}").fetchone()[0] for name in names])
            return super().execute(statement, *values)

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Watched))
    record(tmp_path / "run.holter").close()
    assert settings == [[1, 2], [1, 2]]  # the header and the block. 2 is FULL


def test_a_folder_that_can_keep_no_log_is_refused_and_nothing_is_lost(tmp_path, monkeypatch):
    path = tmp_path / "run.holter"
    writer = record(path)
    writer.close()
    before, connect = path.read_bytes(), sqlite3.connect

    def without_shared_memory(name, uri=False, **options):
        name = f"{name}&vfs=unix-none" if uri else f"{name.as_uri()}?vfs=unix-none"
        return connect(name, uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", without_shared_memory)
    with pytest.raises(InputError, match="record on a local disk"):
        record(path, overwrite=True)
    with pytest.raises(InputError, match="record on a local disk"):
        RecordingWriter(path, 1, writer.digest)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == before
