"""A board's files, reached through its raw REPL by mpremote's transport."""

import ast
import contextlib
import io
import struct
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError  # type: ignore[import-untyped]
from mpremote.transport_serial import SerialTransport  # type: ignore[import-untyped]

from holter.core.errors import BenchError
from holter.live.diagnosis import is_garbage
from holter.ports.port import Port
from holter.ports.selectors import RFC2217, resolve
from holter.ports.transports import PORT_ERRORS, open_wire

_MICROBIT_COMMAND_BYTES = 60
_MICROBIT_CHUNK_BYTES = 48  # of a file, so that most fit one command
_MICROBIT_PIECE_CHARS = 27  # of a command, which quoting may double
_INTERRUPT_TRIES = 30
_UNANSWERED_TRIES = 10  # of those, in a row
_BURST = 5  # Ctrl-Cs in one try, after the first
_BURST_GAP_S = 0.002
_PROMPT_S = 1.0
_SILENCE_S = 60.0  # of a board that has shown its prompt: boot.py may be waiting for a network
_LONGEST_ANSWER_S = 300.0  # or a boot.py that prints for ever would keep us for ever
_MICROBIT_WRITE_BYTES = 32  # its input buffer holds 64, and has no flow control
_MICROBIT_PAUSE_S = 0.005
# mpremote unpacks what it has read without looking whether the read timed out.
_LOST: tuple[type[Exception], ...] = (TransportError, struct.error, *PORT_ERRORS)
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
        self.state_of_files = ""  # what the user must be told if the work is cut short now
        self._read = transport.read_until
        transport.read_until = self._read_while_alive

    def take_over(self) -> None:
        """Stop the program, and enter the raw REPL with an empty heap."""
        self._interrupt()
        try:
            self._transport.enter_raw_repl(soft_reset=True)
        except TransportError as error:
            raise BenchError(
                f"the board on {self.name} did not come back from a soft reset: does its boot.py"
                " end?"
            ) from error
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

    def remove_suffix(self, paths: list[str], suffix: str, outdated: list[str]) -> None:
        """Rename these files, and remove those outdated ones that are in the root folder.

        It is one command, which the board finishes even if the cable is pulled.
        """
        self.run(
            f"import os\nfor p in {paths!r}: os.rename(p+{suffix!r},p)\n"
            f"for p in os.listdir():\n if p in {outdated!r}: os.remove(p)"
        )

    def discard(self, path: str) -> None:
        for code in ("f.close()", f"import os;os.remove({path!r})"):  # mpremote's file is `f`
            with contextlib.suppress(TransportExecError):
                self.run(code)

    def restart(self) -> None:
        """Leave the raw REPL and soft reset, which keeps a USB port open."""
        self._transport.exit_raw_repl()
        self._read_while_alive(1, b">>> ")
        self._transport.serial.write(b"\x04")
        self._read_until(b"soft reboot", 5 * _PROMPT_S)

    def read_some(self) -> bytes:
        return self._read_until(b"\n", 0.1)

    def _interrupt(self) -> None:
        """Try for as long as the board answers at all.

        A program may catch Ctrl-C, and a micro:bit then scrolls the error. Of a burst, one may
        arrive while the program is still handling the one before.
        """
        heard, unanswered = b"", 0
        for attempt in range(_INTERRUPT_TRIES):
            for _ in range(_BURST if attempt else 0):
                self._transport.serial.write(b"\x03")
                time.sleep(_BURST_GAP_S)
            self._transport.serial.write(b"\r\x03\x02")
            answer = self._read_until(b">>> ", _PROMPT_S)
            heard += answer
            if heard.endswith(b">>> "):
                return
            unanswered = 0 if answer and not is_garbage(answer) else unanswered + 1
            if unanswered == _UNANSWERED_TRIES:
                break
        cure = "reset the board while `holter deploy` is trying"
        if heard.strip() and not is_garbage(heard):
            raise BenchError(
                f"the program on {self.name} does not stop at Ctrl-C. If it is MicroPython's, it"
                f" catches KeyboardInterrupt, or this is not the port of its REPL: {cure}"
            )
        raise BenchError(
            f"no REPL answers on {self.name}: is MicroPython on the board, is this the port of its"
            f" REPL, and is the baud rate right? If its program ignores Ctrl-C, {cure}"
        )

    def _read_while_alive(self, count: int, ending: bytes, *_: object, **__: object) -> bytes:
        """Stand in for mpremote's read, whose fixed time-outs are too short for a slow board."""
        return bytes(self._read(count, ending, _SILENCE_S, timeout_overall=_LONGEST_ANSWER_S))

    def _read_until(self, ending: bytes, timeout_s: float) -> bytes:
        self._transport.is_pty, is_pty = False, self._transport.is_pty  # else a read would block
        try:
            return bytes(self._read(1, ending, timeout_overall=timeout_s))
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
    repl = Repl(transport)

    def cut_short(cause: str) -> BenchError:
        return BenchError("; ".join(filter(None, (cause, repl.state_of_files))))

    try:
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            repl.take_over()
            yield repl
    except TransportExecError as error:
        cause = error.error_output.strip().rpartition("\n")[2]
        raise cut_short(f"the board on {repl.name} refused: {cause}") from error
    except _LOST as error:
        raise cut_short(f"the board on {repl.name} is lost: {error}") from error
    except BenchError as error:
        raise cut_short(str(error)) from error
    except KeyboardInterrupt:
        if repl.state_of_files:
            raise cut_short("stopped by Ctrl-C") from None
        raise
    finally:
        with contextlib.suppress(OSError):  # the port may have no DTR and RTS, or be gone
            transport.close()
        transport.serial.close()


def _open(name: str, baud: int) -> Any:
    if name.startswith(RFC2217):  # mpremote would open it with pyserial's client
        remote = open_wire(name, baud).serial
        remote.timeout = _SILENCE_S
        transport = SerialTransport("loop://")
        transport.serial, transport.device_name = remote, name
        return transport
    try:
        return SerialTransport(name, baud, timeout=_SILENCE_S)
    except (TransportError, ValueError) as error:
        with contextlib.closing(Port(name, baud)) as port:
            port.open()  # mpremote does not say why, and this does
        raise BenchError(f"cannot open {name}") from error
