"""Says in one line why a port will not open, and what is likely to cure that."""

import contextlib
import errno
import os
import sys
from pathlib import Path

from holter.ports.selectors import NoSuchPortError, PortGoneError

_ABSENT = (errno.ENOENT, errno.ENODEV, errno.ENXIO)
_BUSY = (errno.EBUSY, errno.EAGAIN)  # by TIOCEXCL, and by flock
_DENIED = (errno.EACCES, errno.EPERM)
_WINDOWS_ERRORS = {"FileNotFoundError": errno.ENOENT, "PermissionError": errno.EBUSY}


def explain_refusal(device: str, error: Exception) -> PortGoneError:
    number = _error_number(error)
    if number == errno.ECONNREFUSED:
        return NoSuchPortError(f"cannot open {device}: nothing listens there. Is its server on?")
    if "://" in device:
        return PortGoneError(f"cannot open {device}: {error.__context__ or error}")
    if number in _ABSENT:
        return NoSuchPortError(
            f"cannot open {device}: no such port. Is it plugged in? `holter ports` lists boards"
        )
    if number in _BUSY:
        holder = other_holders(device) or "the terminal, IDE or other Holter that has it open"
        return PortGoneError(f"{device} is busy: close {holder}")
    if number in _DENIED:
        return PortGoneError(f"no permission to open {device}: {_way_in(device)}")
    if number in (errno.ENOTTY, errno.EISDIR):
        return PortGoneError(f"{device} is not a serial port: {_what_to_give(device)}")
    return PortGoneError(f"cannot open {device}: {error}")


def _what_to_give(path: str) -> str:
    if path.endswith(".py"):
        return f"to run it on a virtual board, give virtual:{path}"
    if os.path.isfile(path) and os.access(path, os.X_OK):
        return f"to run it as the device, give exec:{path}"
    return "`holter ports` lists boards"


def other_holders(device: str) -> str:
    """Name the other programs that have the port open, as far as Linux shows them."""
    path, holders = os.path.realpath(device), []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):  # it has ended, or is another user's
            files = _files_of(process)
            is_the_board = path.startswith("/dev/pts/") and {"/dev/ptmx", "/dev/pts/ptmx"} & files
            if path in files and not is_the_board and int(process.name) != os.getpid():
                name = (process / "comm").read_text(errors="replace").strip()
                holders.append(f"{name} (process {process.name})")
    return " and ".join(holders[:3])


def _files_of(process: Path) -> set[str]:
    files = set()
    for link in (process / "fd").iterdir():
        with contextlib.suppress(OSError):
            files.add(os.readlink(link))
    return files


def _error_number(error: BaseException) -> int | None:
    """pyserial often keeps the number only in the error that it caught, or on Windows as text."""
    for each in (error, error.__context__):
        if each and each.args and isinstance(each.args[0], int):
            return each.args[0]
    return next((n for name, n in _WINDOWS_ERRORS.items() if name in str(error)), None)


def _way_in(device: str) -> str:
    if sys.platform != "win32":
        with contextlib.suppress(OSError, KeyError):
            status = os.stat(device)
            if status.st_gid and status.st_mode & 0o060 == 0o060:
                group = Path(device).group()
                return f"join its group (`sudo usermod -aG {group} $USER`), and log in again"
    return "ask its owner for the right to read and write it, as by a udev rule"
