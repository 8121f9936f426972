"""Which of the files named, and of those in the folders named, are evidence."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from holter.core.errors import InputError
from holter.core.report_marks import HEAD_BYTES, HISTORY_MARK, HTML_MARK, JUNIT_MARK
from holter.core.text import counted
from holter.model.read import read_model
from holter.recording.file import SUFFIX, is_recording
from holter.sources.table.count_table import COUNTS
from holter.sources.table.step_row import STEPS
from holter.sources.text.log_file import is_log, rotation
from holter.sources.text.rules import Rules
from holter.tables.columns import Layout
from holter.tables.table import open_table

_REPORT_MARKS = (HTML_MARK, JUNIT_MARK)
_REPORT_HEADERS = (HISTORY_MARK, b'"failure","use",')
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx", ".xlsm", ".xls"}
_SIDE_ENDINGS = ("-wal", "-shm", "-lock", "-journal", "-new")
_MODEL = Layout("model", ("from", "stimulus", "to", "probability"))
_NAMED = 5


@dataclass
class Files:
    """The recordings and tables found under the paths given, and what could not be read."""

    recordings: list[Path] = field(default_factory=list)
    tables: list[Path] = field(default_factory=list)
    logs: list[Path] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    passed_over: list[Path] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        if not self.passed_over:
            return []
        names = ", ".join(map(str, self.passed_over[:_NAMED]))
        more = ", ..." if self.passed_over[_NAMED:] else ""
        count = counted(len(self.passed_over), "file")
        return [f"Passed over {count}, neither recording nor table of evidence: {names}{more}"]


def find_files(
    paths: Sequence[Path], model_path: Path | None = None, rules: Rules | None = None
) -> Files:
    """Return each file once, in the order of their names."""
    files = Files()
    named = {path for path in paths if not os.path.isdir(path)}
    entered: set[str] = set()
    folders = sorted(set(paths) - named)
    inside = {path for folder in folders for path in _walk(folder, entered, files.errors)}
    several = len(paths) > 1 or bool(folders)
    seen = {os.path.realpath(model_path)} if model_path and several else set()
    for path in [*sorted(named), *sorted(inside)]:
        real = os.path.realpath(path)
        if real not in seen and not (several and _is_side_file(path)):
            seen.add(real)
            try:
                _sort_in(path, path in named, files, rules)
            except InputError as refusal:
                files.errors.append(refusal)
    files.tables.sort()
    families = {rotation(path).family for path in files.logs}
    files.logs += [path for path in files.passed_over if _is_rotated_from(families, path)]
    files.passed_over = [path for path in files.passed_over if path not in files.logs]
    return files


def with_folders_opened(
    paths: Sequence[Path], warn: Callable[[str], None], rules: Rules | None = None
) -> Sequence[Path]:
    """Return the paths with each folder's evidence in its place. Refuse what cannot be read."""
    if not any(map(os.path.isdir, paths)):
        return paths
    files = find_files(paths, rules=rules)
    if files.errors:
        raise files.errors[0]
    if not (files.recordings or files.tables or files.logs):
        raise InputError("no recording, log or table is there", paths[0])
    for warning in files.warnings:
        warn(warning)
    return [*files.recordings, *files.tables, *files.logs]


def logs_among(paths: Sequence[Path], rules: Rules | None) -> list[Path]:
    return find_files(paths, rules=rules).logs


def _walk(folder: Path, entered: set[str], errors: list[InputError]) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        errors.append(InputError(error.strerror or str(error), error.filename))

    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in entered:  # a link may lead in a circle
            folders.clear()
            continue
        entered.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in names if not name.startswith((".", "~$")))


def _is_side_file(path: Path) -> bool:
    return path.name.endswith(_SIDE_ENDINGS) and os.path.isfile(str(path).rpartition("-")[0])


def _sort_in(path: Path, named: bool, files: Files, rules: Rules | None) -> None:
    if not named and os.path.exists(path) and not os.path.isfile(path):  # a pipe would block
        files.passed_over.append(path)
    elif path.name.endswith(f"{SUFFIX}-wal"):
        raise InputError("it is part of a recording, which must be beside it and be named", path)
    elif is_recording(path) or path.suffix.lower() == SUFFIX:
        files.recordings.append(path)
    elif _is_log(path, named, rules):
        files.logs.append(path)
    elif named:
        files.tables.append(path)
    elif path.suffix.lower() == ".toml" or _is_report(path):
        return
    elif _has_header(path) or (path.suffix.lower() in _TABLE_SUFFIXES and not _is_model(path)):
        files.tables.append(path)  # with no header, reading it will say what is wrong
    else:
        files.passed_over.append(path)


def _is_log(path: Path, named: bool, rules: Rules | None) -> bool:
    if path.suffix.lower() in (*_TABLE_SUFFIXES, ".toml") or not os.path.isfile(path):
        return False
    return is_log(path, named, rules) and not (_is_report(path) or _has_header(path))


def _is_rotated_from(families: set[Path], path: Path) -> bool:
    return rotation(path).family in families and os.path.isfile(path)


def _is_report(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    is_markup = head.lstrip().startswith(b"<")
    return head.startswith(_REPORT_HEADERS) or (is_markup and any(m in head for m in _REPORT_MARKS))


def _has_header(path: Path) -> bool:
    with suppress(InputError):
        return bool(open_table(path, [STEPS, COUNTS], lambda _: None))
    return False


def _is_model(path: Path) -> bool:
    """A table of evidence with a misspelt column may read as a model too, but has no shares."""
    with suppress(InputError):
        return bool(open_table(path, [_MODEL], lambda _: None) and read_model(path))
    return False
