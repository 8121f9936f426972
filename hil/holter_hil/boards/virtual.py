"""A virtual board: firmware on a real MicroPython interpreter, behind a serial port."""

import json
import subprocess
import sys
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Self

from holter.errors import BenchError, InputError


class VirtualBoard:
    """Runs `main` until closed. `options` become the names of a module called `options`."""

    def __init__(
        self,
        main: str | PathLike[str],
        *,
        options: Mapping[str, str | float | None] | None = None,
        socket: bool = False,
        flash: str | PathLike[str] | None = None,
    ) -> None:
        if not Path(main).is_file():
            raise InputError("there is no such file", main)
        if flash is not None and not Path(flash).is_dir():
            raise InputError("there is no such folder", flash)
        settings = {
            "main": str(Path(main).resolve()),
            "options": dict(options or {}),
            "socket": socket,
            "flash": flash and str(Path(flash).resolve()),
        }
        # A process of its own, so that it shares no lock with the host and ends with it.
        self._process = subprocess.Popen(
            # -P keeps a firmware's own secrets.py or the like from hiding Python's.
            [sys.executable, "-P", "-m", "holter_hil.boards.serve", json.dumps(settings)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
        assert self._process.stdout
        self.port: str = self._process.stdout.readline().decode().strip()
        if not self.port:
            self.close()
            raise BenchError("the virtual board did not start")

    def reset(self, cause: str = "PWRON_RESET") -> None:
        """Reset the board from outside, as a power switch or a watchdog would."""
        assert self._process.stdin
        self._process.stdin.write(f"{cause}\n".encode())

    def wait(self) -> None:
        """Wait for as long as the board runs, which is for ever unless something is wrong."""
        raise BenchError(f"the virtual board has ended, with status {self._process.wait()}")

    def close(self) -> None:
        if self._process.returncode is None:
            self._process.communicate()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
