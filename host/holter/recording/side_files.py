"""The files that lie beside a recording while it is written, and after a crash.

`-wal` and `-shm` are SQLite's. `-lock` is a tiny database of its own, since SQLite can lock a file
on every system. Its writer holds it, and keeps in it the number of blocks that have been saved.
"""

import contextlib
import os
import sqlite3
from pathlib import Path, PurePath

from holter.core.errors import InputError

ENDINGS = ("wal", "shm", "journal", "new", "lock")
_LOCK_WAIT_S = 0.2  # a reader's glance at the lock holds it for a moment


def side_file(path: Path, ending: str) -> Path:
    return Path(f"{os.path.realpath(path)}-{ending}")


def database_uri(path: PurePath, query: str) -> str:
    """Return the URI of an absolute path, in the form that SQLite takes."""
    uri = path.as_uri()
    if not uri.startswith("file:///"):  # a Windows share: SQLite refuses a server as the authority
        uri = uri.replace("file://", "file:////", 1)
    return f"{uri}?{query}"


def remove_side_files(path: Path, *endings: str) -> None:
    for ending in endings:
        side_file(path, ending).unlink(missing_ok=True)


def is_being_written(path: Path) -> bool:
    try:
        _read_lock(path)
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def refuse_second_writer(path: Path) -> None:
    if is_being_written(path):
        raise _taken(path)


def blocks_saved(path: Path) -> int | None:
    """Return how many blocks a writer that did not close had saved, if that is known."""
    try:
        next_block = _read_lock(path)
    except sqlite3.Error:
        return None
    return next_block - 1 if next_block > 0 else None


class WriterLock:
    """Held from its making until `release`, or until the process ends in any way."""

    def __init__(self, path: Path) -> None:
        self._path = side_file(path, "lock")
        try:
            self._take()
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise _taken(path) from error
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                with contextlib.suppress(OSError):
                    if not self._path.stat().st_size:  # as on a full disk
                        self._path.unlink()
                raise
            self._path.unlink()  # a power cut tore it
            self._take()

    def note_saved(self, blocks: int) -> None:
        self._database.execute(f"PRAGMA user_version = {blocks + 1}")

    def release(self, keep_count: bool) -> None:
        self._database.close()
        if not keep_count:
            with contextlib.suppress(OSError):
                self._path.unlink()

    def _take(self) -> None:
        self._database = sqlite3.connect(
            self._path, timeout=_LOCK_WAIT_S, isolation_level=None, check_same_thread=False
        )
        try:
            self._database.executescript(
                "PRAGMA page_size = 512; PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;"
                "BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE; COMMIT"
            )
        except sqlite3.Error:
            self._database.close()
            raise


def _read_lock(path: Path) -> int:
    uri = database_uri(side_file(path, "lock"), "mode=ro")
    with contextlib.closing(sqlite3.connect(uri, uri=True, timeout=0)) as database:
        return int(database.execute("PRAGMA user_version").fetchone()[0])


def _taken(path: Path) -> InputError:
    return InputError("another Holter is writing it: stop that one, or choose another name", path)
