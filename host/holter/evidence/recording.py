"""The `.holter` file: a SQLite database that holds a header and blocks of entries.

A block is written whole or not at all, and is on the disk when `commit` returns. Each carries a
SHA-256 of itself and of all before it. See docs/recordings.md.
"""

import contextlib
import hashlib
import json
import os
import sqlite3
import uuid
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from holter.errors import BenchError, InputError
from holter.evidence.entries import Entry, from_row, to_row

FORMAT_VERSION = 1
SUFFIX = ".holter"
MAX_BLOCK_BYTES = 64 << 20
_APPLICATION_ID = 0x484F4C54  # "HOLT"
_SQLITE_MAGIC = b"SQLite format 3\0"
_SIDE_FILES = ("-wal", "-shm", "-journal")


@dataclass(frozen=True)
class Header:
    model_toml: str
    profile: str
    driven: bool  # by the harness; else only listened to
    settings: dict[str, Any] = field(default_factory=dict)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # a copy keeps it


def is_recording(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix == SUFFIX or file.read(len(_SQLITE_MAGIC)) == _SQLITE_MAGIC
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error


def remove_recording(path: Path) -> None:
    for suffix in ("", *_SIDE_FILES):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def chained(digest: bytes, text: bytes) -> bytes:
    return hashlib.sha256(digest + text).digest()


class RecordingReader:
    """Reads a recording, which may still be being written."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.blocks = 0
        self.problems: list[str] = []  # what could not be read, once `entries` has run out
        is_recording(path)
        with self._database() as database:
            application_id = database.execute("PRAGMA application_id").fetchone()[0]
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if application_id != _APPLICATION_ID:
                raise InputError("not a Holter recording", path)
            if version > FORMAT_VERSION:
                raise InputError(f"its format, version {version}, needs a newer Holter", path)
            (text,) = database.execute("SELECT json FROM header").fetchone()
        self.header = Header(**json.loads(text))
        self.digest = chained(b"", text.encode())

    def entries(self) -> Iterator[tuple[int, Entry]]:
        with self._database() as database:
            rows = database.execute("SELECT entries, sha256 FROM blocks ORDER BY number")
            for packed, digest in rows:
                text = zlib.decompressobj().decompress(packed, MAX_BLOCK_BYTES)
                self.digest = chained(self.digest, text)
                if digest != self.digest:
                    raise InputError(f"block {self.blocks + 1} has been altered", self.path)
                self.blocks += 1
                yield from map(from_row, json.loads(text))

    def block_digests(self) -> list[bytes]:
        with self._database() as database:
            return [row[0] for row in database.execute("SELECT sha256 FROM blocks ORDER BY number")]

    @contextlib.contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        try:
            uri = f"{self.path.resolve().as_uri()}?mode=ro"
            with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
                yield database
        except (sqlite3.Error, zlib.error) as error:
            raise InputError(f"not a readable recording: {error}", self.path) from error


class RecordingWriter:
    def __init__(self, path: Path, blocks: int, digest: bytes) -> None:
        """Go on with a recording that has been read to its end."""
        self.path = path
        self.digest = digest
        self._blocks = blocks
        self._rows: list[list[object]] = []
        with self._disk():
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            # With a write-ahead log, a reader never holds up the run.
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA synchronous = FULL")

    @classmethod
    def create(cls, path: Path, header: Header) -> "RecordingWriter":
        try:
            os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
        except OSError as error:
            raise InputError(f"cannot be created: {error.strerror}", path) from error
        text = json.dumps(asdict(header))
        try:
            with contextlib.closing(sqlite3.connect(path)) as database, database:
                database.execute("BEGIN")
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                database.execute("CREATE TABLE header (json TEXT NOT NULL)")
                database.execute(
                    "CREATE TABLE blocks"
                    " (number INTEGER PRIMARY KEY, sha256 BLOB NOT NULL, entries BLOB NOT NULL)"
                )
                database.execute("INSERT INTO header VALUES (?)", (text,))
        except sqlite3.Error as error:
            remove_recording(path)
            raise BenchError(f"{path}: cannot be written: {error}") from error
        return cls(path, 0, chained(b"", text.encode()))

    @property
    def uncommitted(self) -> bool:
        return bool(self._rows)

    def append(self, host_ms: int, entry: Entry) -> None:
        self._rows.append(to_row(host_ms, entry))

    def commit(self) -> None:
        if not self._rows:
            return
        text = json.dumps(self._rows, separators=(",", ":")).encode()
        digest = chained(self.digest, text)
        with self._disk():
            block = (self._blocks + 1, digest, zlib.compress(text, 1))
            self._database.execute("INSERT INTO blocks VALUES (?, ?, ?)", block)
        self._blocks, self.digest, self._rows = self._blocks + 1, digest, []

    def close(self) -> None:
        # Leave one file, which opens from read-only media too. A reader may prevent that.
        with contextlib.suppress(sqlite3.Error):
            self._database.execute("PRAGMA journal_mode = DELETE")
        self._database.close()

    @contextlib.contextmanager
    def _disk(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise BenchError(f"{self.path}: cannot be written: {error}") from error
