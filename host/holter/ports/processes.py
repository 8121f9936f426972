"""Starts and ends the program of an `exec:` port, so that it never outlives Holter.

- No shell reads the command.
- The program has a process group of its own. So the user's Ctrl-C does not reach it, which would
  look like a crash, and whatever it starts is ended with it.
- A second process, the guard, ends that group if Holter is killed outright.
"""

import contextlib
import os
import shlex
import signal
import subprocess
import sys
from subprocess import DEVNULL, PIPE
from typing import Any

from holter.core.errors import InputError

_OWN_GROUP: dict[str, Any]
if sys.platform == "win32":
    _OWN_GROUP = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP = {"start_new_session": True}

# Each line that it reads is the process to end, or 0. Its input closes when Holter ends.
_GUARD = """
import os, subprocess, sys
pid = 0
for line in sys.stdin:
    pid = int(line)
if pid and sys.platform == "win32":
    subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)])
elif pid:
    os.killpg(pid, 9)
"""
# By default UBSan prints its finding and lets the program go on, so nothing would be counted.
_DEFAULT_ENVIRONMENT = {"UBSAN_OPTIONS": "halt_on_error=1"}
_FIRST_WINDOWS_FAULT = 0xC0000000


class Guard:
    """Ends the program that it was last told of, once it is closed or Holter has gone."""

    def __init__(self) -> None:
        command = [sys.executable, "-I", "-S", "-c", _GUARD]
        self._process = subprocess.Popen(
            command, bufsize=0, stdin=PIPE, stdout=DEVNULL, stderr=DEVNULL, **_OWN_GROUP
        )

    def watch(self, pid: int) -> None:
        assert self._process.stdin
        with contextlib.suppress(OSError):
            self._process.stdin.write(b"%d\n" % pid)

    def close(self) -> None:
        self._process.communicate(b"0\n")


def start(command: str) -> subprocess.Popen[bytes]:
    """Start the program with a pipe on each of its streams, or raise `InputError`."""
    try:
        return subprocess.Popen(
            _arguments(command),
            bufsize=0,
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            env=_DEFAULT_ENVIRONMENT | dict(os.environ),
            **_OWN_GROUP,
        )
    except FileNotFoundError as error:
        cause = "there is no such program. Has it been built?"
        raise InputError(f"cannot start {command}: {cause}") from error
    except OSError as error:
        raise InputError(f"cannot start {command}: {error.strerror or error}") from error
    except ValueError as error:
        raise InputError(f"cannot start {command}: {error}") from error


def kill(process: subprocess.Popen[bytes]) -> None:
    """End the program, and what it has started."""
    with contextlib.suppress(OSError):  # nothing of it is left
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            command = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(command, capture_output=True, check=False)
    process.kill()


def ending(status: int) -> str:
    """Say how a program ended, as in `was killed by SIGSEGV`."""
    if status >= _FIRST_WINDOWS_FAULT:
        return f"was killed by exception 0x{status:08X}"
    if status >= 0:
        return f"exited with status {status}"
    names = {each.value: each.name for each in signal.Signals}
    return f"was killed by {names.get(-status, f'signal {-status}')}"


def _arguments(command: str) -> list[str] | str:
    if not command.strip():
        raise InputError("the port exec: needs a command, as in exec:./kettle")
    if os.path.isfile(path := os.path.expanduser(command)):  # whatever spaces its path has
        return [os.path.abspath(path)]
    if sys.platform == "win32":
        return command  # there a program splits its own command line
    program, *arguments = shlex.split(command)
    return [os.path.expanduser(program), *arguments]
