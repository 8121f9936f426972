"""The `.holter` file: a SQLite database that holds a header and blocks of entries.

A block is written whole or not at all, and is on the disk when `commit` returns. Each carries a
SHA-256 of itself and of all before it. See docs/recordings.md.
"""

import contextlib
import errno
import json
import os
import sqlite3
import stat
import time
import uuid
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from holter.core.errors import BenchError, InputError
from holter.core.text import counted
from holter.evidence.entries import Closed, Entry, Opened, to_row
from holter.recording import side_files
from holter.recording.digests import (
    MAX_BLOCK_BYTES,
    Block,
    HeaderAlteredError,
    chained,
    checked_blocks,
)
from holter.recording.pages import MAGIC, USUAL_PAGE_BYTES
from holter.recording.settings import Settings
from holter.recording.side_files import WriterLock, side_file
from holter.recording.storage import (
    APPLICATION_ID,
    FORMAT_VERSION,
    TABLES,
    VERSION_WITHOUT_PLAN,
    Storage,
)

SUFFIX = ".holter"
CHECKPOINT_S = 1.0  # a copy without the -wal file lacks no more than this
_CLOSE_WAIT_S = 2.0  # for readers to step aside
_RANGES_NAMED = 5
# On macOS, a plain fsync leaves the data in the drive's cache.
_DURABLE = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON"


@dataclass(frozen=True)
class Header:
    """What a recording says of its run before the first entry."""

    model_toml: str
    profile: str
    driven: bool  # by the harness; else only listened to
    settings: Settings = field(default_factory=Settings)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)  # a copy keeps it

    def to_json(self) -> str:
        return json.dumps(vars(self) | {"settings": self.settings.to_dict(self.driven)})


def first_digest(header: Header) -> bytes:
    return chained(b"", header.to_json().encode())


def is_recording(path: Path) -> bool:
    try:
        is_file = stat.S_ISREG(path.stat().st_mode)
        # Closing a handle on a file undoes the locks that a writer in this process has on it.
        if is_file and (path.suffix == SUFFIX or side_files.is_being_written(path)):
            return True
        with path.open("rb") as file:
            return file.read(len(MAGIC)) == MAGIC
    except OSError as error:
        raise InputError(error.strerror or str(error), path) from error


def remove_recording(path: Path) -> None:
    side_files.remove_side_files(path, *side_files.ENDINGS)
    path.unlink(missing_ok=True)


class RecordingReader:
    """Reads what is sound in a recording, which may be damaged or still being written.

    `blocks`, `digest`, `problems` and `remarks` are complete once the entries have run out.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._storage = Storage(path)
        self.header = _parsed_header(self._storage.header, path)
        self.blocks = 0  # the number of the last sound one
        self.digest = chained(b"", self._storage.header)
        self.problems: list[str] = []  # why failures may be missing
        self.remarks: list[str] = []  # what else a user should know
        next(self._checked(), None)  # the first block vouches for the header

    def entries(self) -> Iterator[tuple[int, Entry]]:
        for block in self.sound_blocks():
            yield from block.entries

    def block_digests(self) -> list[bytes]:
        return [block.digest for block in self.sound_blocks(skim=True)]

    def sound_blocks(self, skim: bool = False) -> Iterator[Block]:
        self.blocks, self.digest = 0, chained(b"", self._storage.header)
        lost: list[tuple[int, int]] = []
        damaged = tail_rows = 0
        closed = False
        for block in self._checked(skim):
            if isinstance(block, int):
                damaged, tail_rows = damaged + 1, tail_rows + 1
                continue
            if not block.follows_on:
                lost.append((self.blocks + 1, max(block.number - 1, self.blocks + 1)))
            for entry in block.entries.noted:
                closed = type(entry) is Closed or (closed and type(entry) is not Opened)
            self.blocks, self.digest, tail_rows = block.number, block.digest, 0
            yield block
        self.problems, self.remarks = [], []
        self._report_damage(lost, damaged > 0, tail_is_sound=closed and not tail_rows)
        self._report_ending(closed)

    def _checked(self, skim: bool = False) -> Iterator[Block | int]:
        try:
            yield from checked_blocks(
                self._storage.rows(), chained(b"", self._storage.header), skim
            )
        except HeaderAlteredError:
            cause = "its header or first block has been altered, so its model cannot be trusted"
            raise InputError(cause, self.path) from None

    def _report_damage(
        self, lost: list[tuple[int, int]], damaged: bool, tail_is_sound: bool
    ) -> None:
        if not (lost or damaged or self._storage.damage):
            return
        parts = [f"block {a}" if a == b else f"blocks {a} to {b}" for a, b in lost[:_RANGES_NAMED]]
        if lost[_RANGES_NAMED:]:
            parts.append(counted(len(lost) - _RANGES_NAMED, "more place"))
        if not tail_is_sound:
            parts.append(f"whatever followed block {self.blocks}" if self.blocks else "any block")
        found = self._storage.damage or "it is damaged or has been altered"
        outcome = f"{', '.join(parts)} could not be read" if parts else "its end may be missing"
        self.problems.append(f"{found}: {outcome}")
        if lost and lost[0][0] == 1:
            self.problems.append("without block 1, the model in its header cannot be checked")

    def _report_ending(self, closed: bool) -> None:
        storage = self._storage
        saved = side_files.blocks_saved(self.path) if storage.left_open else None
        if storage.live:
            self.remarks.append("it is still being written")
        elif saved is not None and saved > self.blocks:
            self.problems.append(
                f"it was not closed, and lacks the last {counted(saved - self.blocks, 'block')}"
                f" saved: is {self.path.name}-wal missing or cut short?"
            )
        elif storage.left_open and saved is None and not (storage.has_log or closed):
            self.problems.append(
                f"it was not closed, and {self.path.name}-wal is not beside it: its last"
                f" {CHECKPOINT_S:g} s, with any failure then, may be missing. Copy that file too"
            )
        elif not (closed or self.problems):
            self.remarks.append("its run was cut off; --resume goes on with it")


class RecordingWriter:
    """Appends entries to a recording, a block at each commit."""

    def __init__(
        self, path: Path, blocks: int, digest: bytes, lock: WriterLock | None = None
    ) -> None:
        """Go on with a recording that has been read to its end."""
        self.path = path
        self.digest = digest
        self._blocks = blocks
        self._rows: list[list[object]] = []
        self._checkpoint_due_s = 0.0
        with _disk(path), contextlib.ExitStack() as undo:
            had_count = side_files.blocks_saved(path) is not None
            self._lock = lock or WriterLock(path)
            undo.callback(self._lock.release, keep_count=had_count)
            self._database = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
            undo.callback(self._database.close)
            (last,) = self._database.execute("SELECT max(number) FROM blocks").fetchone()
            if (last or 0) != blocks:
                raise InputError("it has changed since it was read: try again", path)
            self._lock.note_saved(blocks)
            undo.pop_all()
            undo.callback(self.close)  # from here on, the file may be left open and need the count
            self._database.executescript(_DURABLE)
            if self._database.execute("PRAGMA journal_mode").fetchone() != ("wal",):
                # By way of MEMORY, so that a kill leaves no journal for a reader to trip on.
                _set_journal_mode(self._database, "memory")
                _start_log(self._database, path)
            if self._database.execute("PRAGMA user_version").fetchone() < (VERSION_WITHOUT_PLAN,):
                # A resumed recording may gain entries that an older Holter would take for damage.
                self._database.execute(f"PRAGMA user_version = {VERSION_WITHOUT_PLAN}")
            self._database.execute("SELECT count(*) FROM header").fetchone()  # opens the log
            undo.pop_all()

    @classmethod
    def create(cls, path: Path, header: Header, overwrite: bool = False) -> "RecordingWriter":
        """Make the file under another name first, so that it is either whole or not there."""
        text = header.to_json()
        version = FORMAT_VERSION if header.settings.plan else VERSION_WITHOUT_PLAN
        with _disk(path), contextlib.ExitStack() as undo:
            lock = WriterLock(path)
            if path.exists() and not overwrite:
                lock.release(keep_count=True)
                raise InputError("cannot be created: it exists", path)
            undo.callback(lock.release, keep_count=False)
            undo.callback(side_files.remove_side_files, path, "new")
            side_files.remove_side_files(path, "new")
            _write_empty_recording(path, text, version)
            side_files.remove_side_files(path, "wal", "shm", "journal")  # another recording's
            side_file(path, "new").replace(os.path.realpath(path))
            undo.pop_all()
        return cls(path, 0, first_digest(header), lock)

    @property
    def uncommitted(self) -> bool:
        return bool(self._rows)

    def append(self, host_ms: int, entry: Entry) -> None:
        self._rows.append(to_row(host_ms, entry))

    def commit(self) -> None:
        if not self._rows:
            return
        with _disk(self.path, then=", and go on with --resume"):
            while self._rows:
                self._write_block()
            self._lock.note_saved(self._blocks)
            if time.monotonic() >= self._checkpoint_due_s:
                self._checkpoint()

    def close(self) -> None:
        is_one_file = self._fold_in_log()
        self._database.close()
        self._lock.release(keep_count=not is_one_file)

    def _write_block(self) -> None:
        count = len(self._rows)
        while len(text := _as_json(self._rows[:count])) > MAX_BLOCK_BYTES:
            count //= 2
        if not count:
            raise BenchError(f"{self.path}: an entry of over {MAX_BLOCK_BYTES >> 20} MB is too big")
        digest = chained(self.digest, text)
        block = (self._blocks + 1, digest, zlib.compress(text, 1))
        self._database.execute("INSERT INTO blocks VALUES (?, ?, ?)", block)
        self._blocks, self.digest, self._rows = self._blocks + 1, digest, self._rows[count:]

    def _checkpoint(self) -> None:
        _, logged, moved = self._database.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
        if moved == logged:  # else a reader was in the way, and the next commit tries again
            self._checkpoint_due_s = time.monotonic() + CHECKPOINT_S

    def _fold_in_log(self) -> bool:
        """Leave one file. A full disk, or a reader that stays, can prevent that."""
        deadline_s = time.monotonic() + _CLOSE_WAIT_S
        while True:
            try:
                # Else SQLite lets go of its lock between removing the log and noting that there is
                # none, and a reader that comes just then makes a new one.
                self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
                return _set_journal_mode(self._database, "memory")
            except sqlite3.Error as error:
                busy = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY
                if not busy or time.monotonic() > deadline_s:
                    return False
            time.sleep(0.005)


def _as_json(rows: list[list[object]]) -> bytes:
    return json.dumps(rows, separators=(",", ":")).encode()


def _set_journal_mode(database: sqlite3.Connection, mode: str) -> bool:
    # SQLite writes the change, or fails to, only when its answer has been read to the end.
    return database.execute(f"PRAGMA journal_mode = {mode}").fetchall() == [(mode,)]


def _start_log(database: sqlite3.Connection, path: Path) -> None:
    """With a write-ahead log, a power cut tears no block, and a reader never holds up the run."""
    if not _set_journal_mode(database, "wal"):  # SQLite declines with no error
        raise InputError(
            "SQLite cannot keep a write-ahead log in this folder, so a power cut could ruin the"
            " recording: record on a local disk, and copy the file afterwards",
            path,
        )


def _write_empty_recording(path: Path, header_text: str, version: int) -> None:
    """Write the `-new` file beside the path."""
    with contextlib.closing(sqlite3.connect(side_file(path, "new"))) as database:
        database.executescript(_DURABLE)
        database.executescript(
            f"PRAGMA page_size = {USUAL_PAGE_BYTES}; PRAGMA auto_vacuum = NONE;"
            f"PRAGMA journal_mode = MEMORY; BEGIN; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {version}; {'; '.join(TABLES)}"
        )
        database.execute("INSERT INTO header VALUES (?)", (header_text,))
        database.commit()
        _start_log(database, path)  # as a trial, before an older recording is replaced
        _set_journal_mode(database, "memory")


@contextlib.contextmanager
def _disk(path: Path, then: str = "") -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, OSError) as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        full = code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR)
        if full or getattr(error, "errno", None) == errno.ENOSPC:
            raise BenchError(f"{path}: cannot be written ({error}): make room{then}") from error
        if then:
            raise BenchError(f"{path}: cannot be written: {error}") from error
        raise InputError(f"it or its folder cannot be written: {error}", path) from error


def _parsed_header(text: bytes, path: Path) -> Header:
    with contextlib.suppress(ValueError, RecursionError):
        match json.loads(text):
            case {
                "model_toml": str(model_toml),
                "profile": str(profile),
                "driven": bool(driven),
                "settings": dict(settings),
                "identity": str(identity),
            }:
                return Header(model_toml, profile, driven, Settings.from_dict(settings), identity)
    raise InputError("not a readable recording: its header, with the model, is lost", path)
