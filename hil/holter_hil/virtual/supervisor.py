"""The hardware around a virtual board's interpreter: its cable, its resets, and a bare REPL.

The REPL only echoes, prompts and takes Ctrl-D: enough to look to a host as a real one does.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

from holter_hil.virtual.cables import Cable
from holter_hil.virtual.runtimes import Interpreter

_CHUNK_BYTES = 1 << 16
_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x04"
_RESET_CAUSES = (b"HARD_RESET", b"SOFT_RESET")
_PROMPT = b"\r\n>>> "


class Supervisor:
    """Runs the interpreter behind a cable, and starts it again when the board resets."""

    def __init__(self, cable: Cable, interpreter: Interpreter, flash: Path) -> None:
        self._cable = cable
        self._command = interpreter.command
        self._takes_ctrl_c = interpreter.takes_ctrl_c
        self._flash = flash
        self._interpreter: subprocess.Popen[bytes] | None = None
        self._next_cause = ""
        self._reset = threading.Event()
        self._off = False  # for good: no reset that races with the switch may undo it
        self._line_is_empty = True

    def serve(self) -> None:
        """Run the program, and again after every reset, until the board is switched off."""
        threading.Thread(target=self._listen, daemon=True).start()
        cause = "PWRON_RESET"
        while not self._off:
            self._run(cause)
            if not self._reset.is_set():
                self._line_is_empty = True
                self._cable.write(b"MicroPython on a virtual board" + _PROMPT)
                self._reset.wait()
            cause = self._next_cause
            self._reset.clear()
            if cause == "SOFT_RESET":
                self._cable.write(b"\r\nMPY: soft reboot\r\n")

    def reset(self, cause: str) -> None:
        self._next_cause = cause
        self._reset.set()
        if interpreter := self._interpreter:
            interpreter.kill()

    def switch_off(self) -> None:
        self._off = True
        self.reset("")

    def _run(self, cause: str) -> None:
        pipe = subprocess.PIPE
        with subprocess.Popen(
            [*self._command, cause],
            cwd=self._flash,
            bufsize=0,
            stdin=pipe,
            stdout=pipe,
            stderr=pipe,
        ) as interpreter:
            assert interpreter.stdin
            assert interpreter.stdout
            if sys.platform != "win32" and not self._takes_ctrl_c:
                # Input that it does not read must not hold up a Ctrl-C.
                os.set_blocking(interpreter.stdin.fileno(), False)
            self._interpreter = interpreter
            watcher = threading.Thread(target=self._watch, args=(interpreter,), daemon=True)
            watcher.start()
            try:
                while not self._reset.is_set() and (data := interpreter.stdout.read(_CHUNK_BYTES)):
                    self._cable.write(data)
            finally:
                self._interpreter = None
                interpreter.kill()
                watcher.join()

    def _watch(self, interpreter: "subprocess.Popen[bytes]") -> None:
        assert interpreter.stderr
        for line in interpreter.stderr:
            if line.strip() in _RESET_CAUSES:
                self.reset(line.strip().decode())
            else:
                self._cable.write(line)

    def _listen(self) -> None:
        while True:
            data = self._cable.read()
            interpreter = self._interpreter
            if interpreter is None:
                self._type_at_repl(data)
                continue
            assert interpreter.stdin
            with contextlib.suppress(OSError, ValueError):  # it has just ended
                if self._takes_ctrl_c:
                    interpreter.stdin.write(data)
                    continue
                interpreter.stdin.write(data.replace(_INTERRUPT, b""))
                if _INTERRUPT in data:
                    interpreter.send_signal(signal.SIGINT)

    def _type_at_repl(self, data: bytes) -> None:
        echo = b""
        for key in (data[index : index + 1] for index in range(len(data))):
            if key == _SOFT_RESET and self._line_is_empty:
                self._cable.write(echo)
                self.reset("SOFT_RESET")
                return
            if key in (_INTERRUPT, b"\r"):
                echo, self._line_is_empty = echo + _PROMPT, True
            elif key >= b" ":
                echo, self._line_is_empty = echo + key, False
        self._cable.write(echo)
