"""Gets the header and the rows of blocks out of a recording in any state, and changes no file.

SQLite reads one that is sound or being written. One that is damaged, or was left with a write-ahead
log, is read page by page.
"""

import contextlib
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter.recording.pages import MAGIC, Pages
from holter.recording.side_files import blocks_saved, database_uri, is_being_written, side_file

FORMAT_VERSION = 3
VERSION_WITHOUT_PLAN = 2  # so that a Holter that knows no plans refuses only what it would misjudge
APPLICATION_ID = 0x484F4C54  # "HOLT"
TABLES = (
    "CREATE TABLE header (json TEXT NOT NULL)",
    "CREATE TABLE blocks (number INTEGER PRIMARY KEY, sha256 BLOB NOT NULL, entries BLOB NOT NULL)",
)
_ROWS_AT_ONCE = 200
_WAL_MODE = 2  # in byte 18 of the file
# SQLite's message may quote damaged text, which Python then fails to decode.
_DATABASE_ERRORS = (sqlite3.Error, UnicodeDecodeError)


class Row(NamedTuple):
    """A block as it is stored, not yet checked or unpacked."""

    number: int
    digest: bytes
    packed: bytes


class Storage:
    """Reads a recording's header and rows, and notes any damage to the file."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.live = is_being_written(path)
        self.left_open = self.has_log = False
        self.damage: str | None = None  # to the file as a whole; complete once `rows` has run out
        self._last_number = 0
        self._by_pages = False
        with self._reading():
            if not self.live:  # closing a handle of our own would undo a writer's locks
                self._inspect()
            self.header = self._header_by_pages() if self._by_pages else self._header_by_sqlite()

    def rows(self) -> Iterator[Row]:
        """Yield the rows that there were at first, by number. Any of them may be damaged."""
        with self._reading():
            yield from self._rows_by_pages() if self._by_pages else self._rows_by_sqlite()

    def _inspect(self) -> None:
        with self.path.open("rb") as file:
            head = file.read(100)
        if not head:
            raise InputError("it is empty", self.path)
        if len(head) == 100 and head.startswith(MAGIC):
            self._check_format(int.from_bytes(head[68:72]), int.from_bytes(head[60:64]))
            self.left_open = head[18] == _WAL_MODE
        log = side_file(self.path, "wal")
        self._by_pages = self.has_log = log.is_file() and log.stat().st_size > 0
        if not self.has_log and not self._is_sound():
            self._by_pages = True
            cut = self.path.stat().st_size < int.from_bytes(head[16:18]) * int.from_bytes(
                head[28:32]
            )
            self.damage = "the file is cut short" if cut else "the file is damaged"

    def _check_format(self, application_id: int, version: int) -> None:
        if application_id != APPLICATION_ID:
            raise InputError("not a Holter recording", self.path)
        if version > FORMAT_VERSION:
            raise InputError(f"its format, version {version}, needs a newer Holter", self.path)

    def _is_sound(self) -> bool:
        with contextlib.suppress(*_DATABASE_ERRORS), self._database() as database:
            # A view in a table's place could run for ever.
            schema = {row[0] for row in database.execute("SELECT sql FROM sqlite_master")}
            database.execute("PRAGMA ignore_check_constraints = ON")
            if schema.issuperset(table.encode() for table in TABLES):
                return bool(database.execute("PRAGMA quick_check(1)").fetchone() == (b"ok",))
        return False

    def _header_by_sqlite(self) -> bytes:
        with self._database() as database:
            (last,) = database.execute("SELECT max(number) FROM blocks").fetchone()
            self._last_number = last or 0
            row = database.execute("SELECT CAST(json AS BLOB) FROM header").fetchone()
        return bytes(row[0] or b"") if row else b""

    def _rows_by_sqlite(self) -> Iterator[Row]:
        query = (
            "SELECT number, CAST(sha256 AS BLOB), CAST(entries AS BLOB) FROM blocks"
            f" WHERE number > ? AND number <= ? ORDER BY number LIMIT {_ROWS_AT_ONCE}"
        )
        number = 0
        while True:
            # A few at a time: an open reader holds up a writer's checkpoints, and its closing.
            with self._database() as database:
                rows = database.execute(query, (number, self._last_number)).fetchall()
            if not rows:
                return
            for number, digest, packed in rows:
                yield Row(number, digest or b"", packed or b"")

    def _header_by_pages(self) -> bytes:
        with self._pages() as pages:
            rows = (pages.values(cell) for cell in pages.cells() if cell.rowid == 1)
            return next((values[0] for values in rows if len(values) == 1), b"")

    def _rows_by_pages(self) -> Iterator[Row]:
        last_number, saved = 0, blocks_saved(self.path)
        with self._pages() as pages:
            for cell in sorted(pages.cells()):
                if len(values := pages.values(cell)) == 3:
                    last_number = cell.rowid
                    yield Row(cell.rowid, *values[1:])
            # A write that a kill cut off looks like damage, but comes after all that was saved.
            if pages.log_is_damaged and (saved is None or saved > last_number):
                self.damage = "its -wal file is damaged"
            elif not pages.is_whole:
                self.damage = self.damage or "it or its -wal file is cut short or damaged"

    @contextlib.contextmanager
    def _pages(self) -> Iterator[Pages]:
        with self.path.open("rb") as file:
            yield Pages(file, side_file(self.path, "wal"))

    @contextlib.contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        # Unless told that it cannot change, SQLite makes side files for one that was left open.
        mode = "immutable=1" if self.left_open else "mode=ro"
        uri = database_uri(self.path.resolve(), mode)
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            database.text_factory = bytes
            yield database

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(error.strerror or str(error), error.filename or self.path) from error
        except _DATABASE_ERRORS as error:
            raise InputError(f"not a readable recording: {error}", self.path) from error
