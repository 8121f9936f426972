"""The port `exec:COMMAND`: a program or an emulator whose standard input and output are the wire.

- The command must come from the command line or the API, and never from a file.
- All that a program wrote is read before its end is told. The read after that starts it again.
- A reset kills the program and starts it again. If it had ended by itself, that is still told.

Threads move the bytes, because Windows cannot wait on a pipe.
"""

import contextlib
import queue
import re
import threading
import time
from collections.abc import Callable

from holter.core.errors import BenchError, InputError
from holter.ports import processes
from holter.ports.port import DEFAULT_BAUD, Port
from holter.ports.selectors import EXEC

_READ_BYTES = 1 << 16
_MAX_UNREAD_BYTES = 1 << 20  # then the program's writes block
_MAX_UNSENT_WRITES = 1000  # then ours are dropped: commands are sent again
_KEPT_ERROR_BYTES = 8000  # the last ones; a sanitizer's report is about half of this
_RESTART_S = 0.1  # from one start to the next, for a program that keeps ending
_DRAIN_S = 1.0  # a process that has left the group may hold the pipes open for ever
_TELLING_LINE = re.compile(r"^SUMMARY: .*|^.*(?:runtime error: |[Aa]ssertion.* failed).*", re.M)


class ProgramEndedError(BenchError):
    """The program ended by itself. The first line says how, and its standard error follows."""

    def __init__(self, status: int, errors: str) -> None:
        errors = errors.replace("\r", "").strip()
        telling = _TELLING_LINE.findall(errors)[-1:]
        headline = ": ".join([f"the program {processes.ending(status)}", *telling])
        super().__init__(headline if [errors] == telling else f"{headline}\n{errors}".strip())
        self.status = status


class _Program:
    """One life of the program, from its start to its end."""

    def __init__(self, command: str, guard: processes.Guard) -> None:
        self.process = processes.start(command)
        guard.watch(self.process.pid)
        self.began_s = time.monotonic()
        self.errors = b""
        self.is_over = False  # it has ended, and all that it wrote has been gathered
        self._output = bytearray()
        self._changed = threading.Condition()
        self._unsent: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._readers = [_thread(self._gather_output), _thread(self._gather_errors)]
        _thread(self._send)
        self._waiter = _thread(self._await_end)

    def read(self, timeout_s: float) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._output or self.is_over, timeout_s)
            data = bytes(self._output[:_READ_BYTES])
            del self._output[:_READ_BYTES]
            self._changed.notify_all()
        return data

    def write(self, data: bytes) -> None:
        if data and self._unsent.qsize() < _MAX_UNSENT_WRITES:
            self._unsent.put(data)

    def stop(self) -> bytes:
        """Kill it, and return what it had written that is still unread."""
        if not self.is_over:
            processes.kill(self.process)
        self._waiter.join()
        return b"".join(iter(lambda: self.read(0), b""))

    def _gather_output(self) -> None:
        assert self.process.stdout
        with self.process.stdout as stream:
            while not self.is_over and (data := stream.read(_READ_BYTES)):
                with self._changed:
                    self._output += data
                    self._changed.notify_all()
                    self._changed.wait_for(self._has_room)

    def _has_room(self) -> bool:
        has_ended = self.process.returncode is not None
        return len(self._output) < _MAX_UNREAD_BYTES * (2 if has_ended else 1)

    def _gather_errors(self) -> None:
        assert self.process.stderr
        with self.process.stderr as stream:
            while data := stream.read(_READ_BYTES):
                self.errors = (self.errors + data)[-_KEPT_ERROR_BYTES:]

    def _send(self) -> None:
        assert self.process.stdin
        with contextlib.suppress(OSError), self.process.stdin as stream:
            while data := self._unsent.get():
                stream.write(data)

    def _await_end(self) -> None:
        self.process.wait()
        processes.kill(self.process)  # what it has left behind
        self._unsent.put(b"")
        with self._changed:
            self._changed.notify_all()
        for reader in self._readers:
            reader.join(_DRAIN_S)
        with self._changed:
            self.is_over = True
            self._changed.notify_all()


class ProgramPort(Port):
    """Runs the program while the port is open."""

    is_program = True

    def __init__(self, name: str, baud: int = DEFAULT_BAUD) -> None:
        super().__init__(name, baud)
        self._command = name.removeprefix(EXEC)
        self._guard: processes.Guard | None = None
        self._program: _Program | None = None  # None from when its end is told until it is started
        self._next_start_s = 0.0

    @property
    def line_baud(self) -> None:
        return None

    def open(self) -> None:
        """Start the program, or raise `InputError`."""
        self._guard = processes.Guard()
        try:
            self._program = _Program(self._command, self._guard)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._stop()
        guard, self._guard = self._guard, None
        if guard:
            guard.close()

    def read(self, timeout_s: float) -> bytes:
        """Return what has come, or raise `ProgramEndedError` once for each end."""
        if self._last_words:
            data, self._last_words = self._last_words, b""
            return data
        program = self._program or self._start_again()
        was_over = program.is_over
        data = program.read(timeout_s)
        if data or not was_over:
            return data
        self._stop()
        self._next_start_s = program.began_s + _RESTART_S
        raise ProgramEndedError(program.process.returncode, program.errors.decode(errors="replace"))

    def write(self, data: bytes) -> None:
        if self._program:
            self._program.write(data)

    def pulse_reset(self) -> bool:
        if not self._program or self._program.process.poll() is None:
            self._stop()
            self._start_again()
        return True

    def _stop(self) -> None:
        program, self._program = self._program, None
        if program and self._guard:
            self._last_words += program.stop()
            self._guard.watch(0)

    def _start_again(self) -> _Program:
        assert self._guard
        time.sleep(max(0.0, self._next_start_s - time.monotonic()))
        try:
            self._program = _Program(self._command, self._guard)
        except InputError as error:  # in mid-run, so what has been found must be kept
            raise BenchError(str(error)) from error
        return self._program


def port_named(name: str, baud: int = DEFAULT_BAUD) -> Port:
    """Return the port, not yet open, for a name that the user gave."""
    return ProgramPort(name, baud) if name.startswith(EXEC) else Port(name, baud)


def _thread(work: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread
