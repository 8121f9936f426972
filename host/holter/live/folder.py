"""The folder of a run on several boards: one recording a board, named after its port."""

import re
import threading
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from holter.core.errors import InputError
from holter.live.session import Destination
from holter.ports.selectors import EXEC
from holter.recording.file import SUFFIX, Header, RecordingReader, remove_recording

MAX_BOARDS = 128  # each takes five file descriptors, and select() stops at 1,024
_MAX_NAME_CHARS = 150
Ports = Sequence[str] | Mapping[str, str]  # or each board's name, and its port


def named_ports(ports: Ports) -> dict[str, str]:
    """Return each board's name and port. Names that would be the same are numbered."""
    pairs = list(ports.items()) if isinstance(ports, Mapping) else [(p, p) for p in ports]
    if not 1 <= len(pairs) <= MAX_BOARDS:
        raise InputError(f"give from 1 to {MAX_BOARDS} ports, not {len(pairs)}")
    for port, count in Counter(port for _, port in pairs).items():
        if count > 1 and not port.startswith(("virtual:", EXEC)):
            raise InputError(f"the port {port} is given twice")
    named: dict[str, str] = {}
    for label, port in pairs:
        words = re.findall(r"[A-Za-z0-9_]+", label.removeprefix("/dev/"))
        name = stem = "-".join(words)[-_MAX_NAME_CHARS:] or "board"
        twin = 1
        while name.lower() in map(str.lower, named):  # some disks ignore case
            twin += 1
            name = f"{stem}-{twin}"
        named[name] = port
    return named


def recording_in(folder: Path, board: str) -> Path:
    return folder / f"{board}{SUFFIX}"


class Folder:
    """The recordings of a run on several boards, new or resumed."""

    def __init__(self, destination: Destination, ports: Ports) -> None:
        """Check that the run may write here, and change nothing yet."""
        self.path = destination.path
        self.ports = named_ports(ports)
        if destination.resume and destination.overwrite:
            raise InputError("--resume and --overwrite cannot both be given")
        try:
            if not (self.path.is_dir() or (self.path.parent.is_dir() and not self.path.exists())):
                raise InputError("with several ports, --out is a folder, new or old", self.path)
            self._found = sorted(self.path.glob(f"*{SUFFIX}"))
        except OSError as error:
            raise InputError(error.strerror or str(error), self.path) from error
        if destination.resume and not self._found:
            raise InputError("there is no recording here to resume", self.path)
        for path in self._found:
            if not (destination.resume or path.stem in self.ports):
                raise InputError("is of none of these ports: --resume, or use a new folder", path)
            Destination(path, destination.resume, destination.overwrite).check()
        self.holds_earlier_run = destination.overwrite and bool(self._found)
        self._lock = threading.Lock()
        self.resumed: dict[str, Header] = {
            path.stem: RecordingReader(path).header for path in self._found if destination.resume
        }

    @property
    def recorded_header(self) -> Header | None:
        return next(iter(self.resumed.values()), None)

    def recording(self, board: str) -> Path:
        return recording_in(self.path, board)

    def destination(self, board: str) -> Destination:
        path = self.recording(board)
        if self.holds_earlier_run:
            return Destination(path, overwrite=True, make_room=self._remove_earlier_run)
        return Destination(path, resume=path.exists())

    def make(self) -> None:
        try:
            self.path.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(error.strerror or str(error), self.path) from error

    def _remove_earlier_run(self) -> None:
        """Remove all as the first board begins, or one might pass for a part of this run."""
        with self._lock:
            try:
                for path in self._found if self.holds_earlier_run else ():
                    remove_recording(path)
            except OSError as error:
                raise InputError(error.strerror or str(error), self.path) from error
            self.holds_earlier_run = False
