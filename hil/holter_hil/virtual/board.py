"""A virtual board: firmware on a real MicroPython interpreter, behind a serial port."""

import contextlib
import io
import json
import os
import subprocess
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Self

from holter.core.errors import BenchError, InputError
from holter.ports.labels import virtual_ports
from holter_hil.probe import ProgramHungError
from holter_hil.virtual.built_in_probe import BuiltInProbe
from holter_hil.virtual.runtimes import PYTHON_MODULE, choose_runtime

_VIRTUAL = "virtual:"
_NOT_PYTHON = (".c", ".cpp", ".ino", ".elf", ".bin", ".hex", ".uf2", ".toml")


class VirtualBoard:
    """Runs `main` until closed. `options` become the names of a module called `options`.

    `runtime` is "unix" or "wasi". By default it is the Unix port, where that is installed.
    `clock` is "real" or "stepped". A stepped clock moves only while `probe` lets it.
    """

    def __init__(
        self,
        main: str | PathLike[str],
        *,
        options: Mapping[str, str | float | None] | None = None,
        socket: bool = False,
        flash: str | PathLike[str] | None = None,
        runtime: str | None = None,
        clock: str = "real",
    ) -> None:
        check_clock(clock)
        if not Path(main).is_file():
            raise InputError("there is no such file", main)
        if Path(main).suffix in _NOT_PYTHON:
            cure = "For C, build a program for this computer, and give the port exec:./PROGRAM"
            raise InputError(f"a virtual board runs only a MicroPython program. {cure}", main)
        if flash is not None and not Path(flash).is_dir():
            raise InputError("there is no such folder", flash)
        settings = {
            "main": str(Path(main).resolve()),
            "options": dict(options or {}),
            "socket": socket,
            "flash": flash and str(Path(flash).resolve()),
            "runtime": choose_runtime(runtime),
            "clock": clock,
        }
        # A process of its own, so that it shares no lock with the host and ends with it.
        self._process = subprocess.Popen(
            [*PYTHON_MODULE, "holter_hil.virtual.serve", json.dumps(settings)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            # A Ctrl-C at our terminal is not one on the cable: on POSIX, and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdout
        self._ordering = threading.Lock()
        self.port: str = self._process.stdout.readline().decode(errors="replace").strip()
        if not self.port or self.port.startswith("!"):
            self.close()
            raise BenchError(self.port[1:] or "the virtual board did not start")
        virtual_ports.add(self.port)
        messages = io.BufferedReader(io.FileIO(os.dup(self._process.stdout.fileno())))
        self.probe = BuiltInProbe(self._order, messages, simulated=clock == "stepped")

    def reset(self, cause: str = "PWRON_RESET") -> None:
        """Reset the board from outside, as a power switch or a watchdog would."""
        self._order("reset", cause)

    def _order(self, *order: object) -> None:
        assert self._process.stdin
        with self._ordering, contextlib.suppress(OSError, ValueError):  # the probe finds it ended
            self._process.stdin.write(json.dumps(order).encode() + b"\n")

    def wait(self) -> None:
        """Wait for as long as the board runs, which is for ever unless something is wrong."""
        while (status := self._process.poll()) is None:
            time.sleep(0.2)  # on Windows, Ctrl-C cannot end a wait for a process
        raise BenchError(f"the virtual board has ended, with status {status}")

    def close(self) -> None:
        if self._process.returncode is None:
            virtual_ports.discard(self.port)
            assert self._process.stdin
            assert self._process.stdout
            self._process.stdin.close()
            self._process.wait()
            self._process.stdout.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def firmware_of(port: str) -> str | None:
    """Return the MAIN.py of `virtual:MAIN.py`, or None for any other port."""
    return os.path.expanduser(port.removeprefix(_VIRTUAL)) if port.startswith(_VIRTUAL) else None


def check_clock(clock: str, ports: Sequence[str] = ()) -> None:
    if clock not in ("real", "stepped"):
        raise InputError(f"the clock is real or stepped, not {clock!r}")
    for port in ports:
        if clock == "stepped" and not port.startswith(_VIRTUAL):
            raise InputError(f"--clock stepped needs a port such as virtual:main.py, not {port}")


@contextlib.contextmanager
def started(port: str) -> Iterator[str]:
    """Give the port to open: for `virtual:MAIN.py`, that of a board that runs meanwhile."""
    with started_with_probe(port) as (name, _):
        yield name


@contextlib.contextmanager
def started_with_probe(port: str, clock: str = "real") -> Iterator[tuple[str, BuiltInProbe | None]]:
    """As `started`, and give the board's probe too if it is a virtual one."""
    check_clock(clock, [port])
    if not port.startswith(_VIRTUAL):
        yield port, None
        return
    main = port.removeprefix(_VIRTUAL)
    if not main:
        raise InputError("the port virtual: needs a program, as in virtual:main.py")
    with VirtualBoard(Path(main).expanduser(), clock=clock) as board:
        try:
            yield board.port, board.probe
        except BenchError as error:
            # Not at the top, since the pytest plugin and `--help` load this module.
            from holter.live.diagnosis import NEEDS_LOOP, NoProgramError

            if error.assessment is None and (traceback := _traceback_at_boot(board)):
                # A board knows its program only as main.py.
                traceback = traceback.replace('File "main.py"', f'File "{main}"')
                raise InputError(f"it stops as it starts:\n{traceback}", main) from error
            if isinstance(error, NoProgramError):
                raise InputError(f"it ends as soon as it starts. {NEEDS_LOOP}", main) from error
            raise


def _traceback_at_boot(board: VirtualBoard) -> str:
    """Boot again while listening, since opening a port throws away what came before."""
    import serial

    with contextlib.suppress(OSError), serial.serial_for_url(board.port, timeout=3) as port:
        if board.probe.simulated:
            board.probe.read_console = lambda: None  # the run's own port is closed by now
            board.probe.reset_device()
            with contextlib.suppress(ProgramHungError):
                board.probe.run_until(board.probe.now_us + 3_000_000)
            port.timeout = 0.1
        else:
            board.reset()
        text: str = port.read_until(b">>> ").decode(errors="replace")
        _, start, rest = text.rpartition("MicroPython on")[0].partition("Traceback")
        return (start + rest).strip()
    return ""
