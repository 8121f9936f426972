"""A board's files, reached through its raw REPL by mpremote's transport."""

import ast
import contextlib
import io
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError  # type: ignore[import-untyped]
from mpremote.transport_serial import SerialTransport  # type: ignore[import-untyped]

from holter.core.errors import BenchError
from holter.ports.port import Port
from holter.ports.selectors import resolve

_MICROBIT_COMMAND_BYTES = 60
_MICROBIT_CHUNK_BYTES = 48  # of a file, so that most fit one command
_MICROBIT_PIECE_CHARS = 27  # of a command, which quoting may double
_INTERRUPT_TRIES = 4
_PROMPT_S = 1.0
_MICROBIT_WRITE_BYTES = 32  # its input buffer holds 64, and has no flow control
_MICROBIT_PAUSE_S = 0.005
_READ = """\
try:
 with open({path!r}, 'rb') as f:
  for _ in range({chunks}): print(f.read(128) or b'')
except OSError:
 print(None)
"""


class Repl:
    """A connection to a MicroPython board's prompt, through which code is run on it."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self.name: str = transport.device_name
        self.platform = ""

    def take_over(self) -> None:
        """Stop the program, and enter the raw REPL with an empty heap."""
        self._interrupt()
        self._transport.enter_raw_repl(soft_reset=True)
        self.platform = self.run("import sys;print(sys.platform)").strip()
        if self.platform == "microbit":
            self._pace_writes()

    def run(self, code: str) -> str:
        return str(self._transport.exec(code).decode(errors="replace"))

    def holds(self, path: str, content: bytes) -> bool:
        """Read the file back, and return whether it has just this content."""
        lines = self.run(_READ.format(path=path, chunks=len(content) // 128 + 1)).splitlines()
        try:
            return b"".join(map(ast.literal_eval, lines)) == content
        except (TypeError, ValueError, SyntaxError):  # there is no such file, or the line is noisy
            return False

    def sizes(self) -> dict[str, int]:
        """Return the size of each file on a micro:bit."""
        self.run("import os")
        return dict(self._transport.eval("[(n, os.size(n)) for n in os.listdir()]"))

    def write(self, path: str, content: bytes) -> None:
        """Raise `OSError` for what the board's file system refuses."""
        folders = path.split("/")[:-1]
        for depth in range(1, len(folders) + 1):
            if not self._transport.fs_isdir(folder := "/".join(folders[:depth])):
                self._transport.fs_mkdir(folder)
        chunk_bytes = _MICROBIT_CHUNK_BYTES if self.platform == "microbit" else 256
        self._transport.fs_writefile(path, content, chunk_size=chunk_bytes)

    def rename(self, old: str, new: str) -> None:
        self.run(f"import os;os.rename({old!r},{new!r})")

    def discard(self, path: str) -> None:
        for code in ("f.close()", f"import os;os.remove({path!r})"):  # mpremote's file is `f`
            with contextlib.suppress(TransportExecError):
                self.run(code)

    def restart(self) -> None:
        """Leave the raw REPL and soft reset, which keeps a USB port open."""
        self._transport.exit_raw_repl()
        self._read_until(b">>> ", _PROMPT_S)
        self._transport.serial.write(b"\x04")
        self._read_until(b"soft reboot", 5 * _PROMPT_S)

    def read_some(self) -> bytes:
        return self._read_until(b"\n", 0.1)

    def _interrupt(self) -> None:
        # More than once: a program may catch one, and a micro:bit then scrolls the error.
        for _ in range(_INTERRUPT_TRIES):
            self._transport.serial.write(b"\r\x03\x02")
            if self._read_until(b">>> ", _PROMPT_S).endswith(b">>> "):
                return
        raise BenchError(
            f"no REPL answers on {self.name}: is MicroPython on the board, is this the port of its"
            " REPL, and is the baud rate right?"
        )

    def _read_until(self, ending: bytes, timeout_s: float) -> bytes:
        self._transport.is_pty, is_pty = False, self._transport.is_pty  # else a read would block
        try:
            return bytes(self._transport.read_until(1, ending, timeout_overall=timeout_s))
        finally:
            self._transport.is_pty = is_pty

    def _pace_writes(self) -> None:
        """A micro:bit drops what overflows its 64 bytes of input, however long we pause.

        Only its answer shows that they have been read, so no command may be longer than that.
        """
        write, run = self._transport.serial.write, self._transport.exec

        def paced(data: bytes) -> None:
            for start in range(0, len(data), _MICROBIT_WRITE_BYTES):
                write(data[start : start + _MICROBIT_WRITE_BYTES])
                time.sleep(_MICROBIT_PAUSE_S)

        def run_in_pieces(code: str) -> object:
            if len(code) <= _MICROBIT_COMMAND_BYTES:
                return run(code)
            for start in range(0, len(code), _MICROBIT_PIECE_CHARS):
                run(f"c{'+' * bool(start)}={code[start : start + _MICROBIT_PIECE_CHARS]!r}")
            return run("exec(c)")

        self._transport.serial.write, self._transport.exec = paced, run_in_pieces


@contextlib.contextmanager
def open_repl(port: str, baud: int) -> Iterator[Repl]:
    """Take the board over. All that goes wrong with it, then or later, is a `BenchError`."""
    transport = _open(resolve(port), baud)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            repl = Repl(transport)
            repl.take_over()
            yield repl
    except TransportExecError as error:
        cause = error.error_output.strip().rpartition("\n")[2]
        raise BenchError(f"the board on {transport.device_name} refused: {cause}") from error
    except (TransportError, OSError) as error:
        raise BenchError(f"the board on {transport.device_name} is lost: {error}") from error
    finally:
        with contextlib.suppress(OSError):  # the port may have no DTR and RTS, or be gone
            transport.close()
        transport.serial.close()


def _open(name: str, baud: int) -> Any:
    try:
        return SerialTransport(name, baud, timeout=5)
    except (TransportError, ValueError) as error:
        with contextlib.closing(Port(name, baud)) as port:
            port.open()  # mpremote does not say why, and this does
        raise BenchError(f"cannot open {name}") from error
