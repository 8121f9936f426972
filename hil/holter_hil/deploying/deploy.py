"""Copies the agent and a user's firmware to a board, and restarts it."""

import errno
import os
import re
import time
from dataclasses import dataclass
from pathlib import Path

from holter.core.errors import BenchError, HolterError, InputError
from holter.ports.port import DEFAULT_BAUD
from holter.sources.agent.receiver import Receiver
from holter_hil.deploying.bundle import agent_file_names, gather, with_agent
from holter_hil.deploying.repl import Repl, open_repl
from holter_hil.firmware_files import FIXTURE_MAIN, PACEMAKER_MAIN

_STAGED = ".holter-new"
_START_S = 3.0
_V1_MOST_HEAP_BYTES = 16_384
_PRINTING_S = 10.0  # more, for a program that prints while it starts
_OLD_FILES = "the board keeps its old files"
_MIXED_FILES = "THE INSTALL IS HALF DONE, with old and new files mixed: deploy again"
_NEW_FILES = "all the new files are in place: reset the board"
_CHUNK_BYTES = 126
_MICROBIT_CHUNKS = 120  # Debian's build has 128, and reclaims no fewer than 8
_TRACEBACK = re.compile(r'File "([^"]*)", line (\d+).*\n(?:  File "<string>".*\n)*(\w.*)\n')


@dataclass(frozen=True)
class Deployment:
    """Which files were written to a board, and which were already up to date."""

    port: str
    platform: str  # the board's sys.platform
    written: tuple[str, ...]
    unchanged: tuple[str, ...]
    agent_heard: bool  # on this port, after the restart
    error: str | None  # that stopped the program before its agent was heard


def deploy(
    *files: str | os.PathLike[str],
    port: str = "auto",
    pacemaker: bool = False,
    baud: int = DEFAULT_BAUD,
    fixture: bool = False,
) -> Deployment:
    """Copy the agent, these files, and what these folders hold to the board's root folder.

    With `fixture`, the board becomes one that works another board's pins.
    """
    if fixture and (files or pacemaker):
        raise InputError("a fixture is a board of its own: deploy no other firmware with it")
    ours = [PACEMAKER_MAIN.parent] * pacemaker + [FIXTURE_MAIN.parent] * fixture
    own = gather([*ours, *map(Path, files)])
    began_s = time.monotonic()
    with open_repl(port, baud) as repl:
        microbit = repl.platform == "microbit"
        try:
            if microbit and pacemaker:
                raise InputError("the pacemaker does not fit on a micro:bit")
            if microbit and fixture:
                raise InputError("a micro:bit cannot be a fixture: it has no pin interrupts")
            contents = with_agent(own, microbit, microbit and _is_v2(repl), _mpy_format(repl))
            if microbit:
                _check_room(repl, contents)
        except HolterError:
            repl.restart()
            raise
        changed = {name: data for name, data in contents.items() if not repl.holds(name, data)}
        if microbit:
            _write_in_place(repl, changed, contents)
        else:
            # A board takes a .py file before a .mpy, so no other form of the agent may stay.
            _write_all_or_none(repl, changed, sorted(agent_file_names() - contents.keys()))
        repl.state_of_files = _NEW_FILES
        repl.restart()
        # A board that was slow to run boot.py and to take the files will be slow to start.
        start = _watch_start(repl, _START_S + time.monotonic() - began_s)
        unchanged = tuple(name for name in contents if name not in changed)
        return Deployment(repl.name, repl.platform, tuple(changed), unchanged, *start)


def _write_all_or_none(repl: Repl, contents: dict[str, bytes], outdated: list[str]) -> None:
    repl.state_of_files = _OLD_FILES
    try:
        for name, content in contents.items():
            _write(repl, name, content, _STAGED)
    except BenchError:
        for name in contents:
            repl.discard(name + _STAGED)
        repl.restart()
        raise
    repl.state_of_files = _MIXED_FILES
    repl.remove_suffix(list(contents), _STAGED, outdated)


def _mpy_format(repl: Repl) -> int:
    """Return which compiled files the board can load, or 0 if it does not say."""
    return int(repl.run("import sys;print(getattr(sys.implementation,'_mpy',0))"))


def _is_v2(repl: Repl) -> bool:
    """Both kinds of micro:bit give the same platform name, but only the V2 has room to spare."""
    return int(repl.run("import gc;print(gc.mem_free())")) > _V1_MOST_HEAP_BYTES


def _check_room(repl: Repl, contents: dict[str, bytes]) -> None:
    """Find out beforehand: on a micro:bit, the old file is gone once the new one is begun."""
    sizes = repl.sizes() | {name: len(content) for name, content in contents.items()}
    chunks = sum((len(name) + 2 + size) // _CHUNK_BYTES + 1 for name, size in sizes.items())
    if chunks > _MICROBIT_CHUNKS:
        excess = (chunks - _MICROBIT_CHUNKS) * _CHUNK_BYTES
        others = ", ".join(sorted(sizes.keys() - contents.keys())[:10]) or "none"
        raise BenchError(
            f"the flash would be full, by {excess:,} bytes, so nothing is written"
            f" (other files on the board: {others})"
        )


def _write_in_place(repl: Repl, changed: dict[str, bytes], contents: dict[str, bytes]) -> None:
    """For the micro:bit, which can neither rename a file nor hold two agents."""
    repl.state_of_files = _MIXED_FILES
    for name, content in changed.items():
        try:
            _write(repl, name, content)
        except BenchError as error:
            repl.discard(name)
            raise BenchError(f"{error}; the board now lacks that file") from error
    for name, content in contents.items() if changed else ():  # a write may move other files
        _verify(repl, name, content)


def _write(repl: Repl, name: str, content: bytes, suffix: str = "") -> None:
    try:
        repl.write(name + suffix, content)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            raise BenchError(f"the flash is full, at {name} ({len(content):,} bytes)") from error
        if error.errno is None:  # the port's, not the board's
            raise
        raise BenchError(f"cannot write {name}: {os.strerror(error.errno)}") from error
    _verify(repl, name, content, suffix)


def _verify(repl: Repl, name: str, content: bytes, suffix: str = "") -> None:
    if not repl.holds(name + suffix, content):
        raise BenchError(f"{name} reads back wrong: the cable or the flash is bad")


def _watch_start(repl: Repl, patience_s: float) -> tuple[bool, str | None]:
    """Return whether an agent speaks, and if not, any error that the program ends with."""
    receiver, text = Receiver(), ""
    deadline_s = time.monotonic() + patience_s
    latest_s = deadline_s + _PRINTING_S
    while time.monotonic() < deadline_s and ">>> " not in text:
        data = repl.read_some()
        if data:
            deadline_s = min(max(deadline_s, time.monotonic() + _START_S), latest_s)
        receiver.feed(data, 0)
        if receiver.frames:
            return True, None
        text += data.decode(errors="replace").replace("\r", "")
        if found := _TRACEBACK.search(text):
            file, line, error = found.groups()
            # The micro:bit calls main.py __main__.
            return False, f"{file.replace('__main__', 'main.py')}:{line}: {error}"
    return False, None
