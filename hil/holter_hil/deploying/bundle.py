"""Gathers and checks the files that are to go to a board. Nothing here touches one.

Every file is checked before any is written, so a mistake leaves the board as it was. Python files
must parse, and are stripped. Hidden files, caches, stubs and editors' backups are left out. No
file may take the name of one of the agent's, or of another file.
"""

import ast
import os
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from holter.core.errors import InputError
from holter_hil.deploying.compiling import compile_agent
from holter_hil.deploying.linking import NATIVE, START
from holter_hil.deploying.microbit_pack import repack_agent
from holter_hil.deploying.strip import strip_source
from holter_hil.firmware_files import FIRMWARE

_MAX_FILES = 1000
_MAX_BYTES = 16_000_000
_MAX_SOURCE_BYTES = 1_000_000
_GRAMMAR = (3, 9)  # MicroPython has no `match` or `except*`
_MICROBIT_GRAMMAR = (3, 4)


class File(NamedTuple):
    """A user's file: where it came from, and the bytes that go to the board."""

    source: Path
    content: bytes


def gather(paths: Iterable[Path]) -> dict[str, File]:
    """Return the user's files by their paths on the board, Python ones stripped."""
    files: dict[str, File] = {}
    agent_names = agent_file_names()
    size = 0
    for given in paths:
        try:
            for name, path in _files_under(given):
                if name in agent_names:
                    raise InputError("has the name of one of the agent's files", path)
                if name in files and not files[name].source.samefile(path):
                    raise InputError(f"would be {name}, as would {files[name].source}", path)
                size += path.stat().st_size
                if size > _MAX_BYTES or len(files) >= _MAX_FILES:
                    limits = f"{_MAX_FILES} files or {_MAX_BYTES // 10**6} MB"
                    raise InputError(f"over {limits} is too much for a board", given)
                files[name] = File(path, _content(path))
        except OSError as error:
            raise InputError(error.strerror or str(error), error.filename or given) from error
    return files


def with_agent(
    files: dict[str, File], microbit: bool, v2: bool = False, board_mpy: int = 0
) -> dict[str, bytes]:
    """Return all that is to be written, in order: main.py, which starts the rest, is last.

    The agent is compiled if that can be done for `board_mpy`, its `sys.implementation._mpy`.
    """
    agent = {path.name: _content(path) for path in _agent_paths()}
    if microbit:
        _check_for_microbit(files)
        repacked = repack_agent({name: content.decode() for name, content in agent.items()}, v2)
        agent = {name: text.encode() for name, text in repacked.items()}
    elif board_mpy:
        agent = compile_agent(agent_sources(), board_mpy) or agent
    names = sorted(files, key=lambda name: name == "main.py")
    return agent | {name: files[name].content for name in names}


def agent_sources() -> dict[str, str]:
    """Return the stripped text of each module that may be compiled, by its name."""
    paths = [*_agent_paths(), FIRMWARE / f"{NATIVE}.py"]
    return {path.stem: _content(path).decode() for path in paths}


def agent_file_names() -> set[str]:
    """Return the name of each file that the agent has in any of its forms."""
    modules = [START, *(path.stem for path in _agent_paths())]
    return {name + suffix for name in modules for suffix in (".py", ".mpy")} | {"holter_agent.txt"}


def _agent_paths() -> list[Path]:
    return sorted(FIRMWARE.glob("holter_*.py"))


def _files_under(given: Path) -> Iterator[tuple[str, Path]]:
    if given.is_file():
        yield given.name, given
        return
    if not given.is_dir():
        raise InputError("there is no such file or folder", given)
    empty = True
    for folder, folders, names in os.walk(given, onerror=_raise, followlinks=True):
        folders[:] = sorted(filter(_is_wanted, folders))
        for path in (Path(folder, name) for name in sorted(filter(_is_wanted, names))):
            if not path.is_file():
                raise InputError("is neither a file nor a folder", path)
            empty = False
            yield path.relative_to(given).as_posix(), path
    if empty:
        raise InputError("holds no files", given)


def _raise(error: OSError) -> None:
    raise error


def _is_wanted(name: str) -> bool:
    return not (name.startswith(".") or name.endswith(("__pycache__", ".pyc", ".pyi", "~")))


def _content(path: Path) -> bytes:
    raw = path.read_bytes()
    if path.suffix != ".py":
        return raw
    if len(raw) > _MAX_SOURCE_BYTES:
        raise InputError(f"over {_MAX_SOURCE_BYTES // 10**6} MB is too much for a module", path)
    try:
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError("MicroPython needs it saved as UTF-8", path, line) from error
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    with warnings.catch_warnings(action="ignore"):  # such as of "\d", which a board takes
        _parse(text, path, _GRAMMAR)
        return strip_source(text).encode()


def _parse(text: str, path: Path, grammar: tuple[int, int]) -> ast.Module:
    try:
        tree = ast.parse(text, feature_version=grammar)
        # Compiling finds more, such as a stray `return`, but MicroPython is freer with `await`.
        if "await" not in text:
            compile(tree, path.name, "exec")
    except SyntaxError as error:
        raise InputError(f"syntax error: {error.msg}", path, error.lineno) from error
    except (ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot be read as Python: {error or 'too deep'}", path) from error
    return tree


def _check_for_microbit(files: dict[str, File]) -> None:
    for name, (path, content) in files.items():
        if "/" in name:
            raise InputError(f"would be {name}, but a micro:bit has no folders", path)
        if name.endswith(".py"):
            with warnings.catch_warnings(action="ignore"):
                for node in ast.walk(ast.parse(content)):
                    if isinstance(node, ast.JoinedStr):
                        raise InputError("a micro:bit has no f-strings", path, node.lineno)
                _parse(content.decode(), path, _MICROBIT_GRAMMAR)
