"""The hardware around a virtual board's interpreter: its cable, its resets, and a bare REPL.

The REPL only echoes, prompts and takes Ctrl-D: enough to look to a host as a real one does.

Once a probe has booted the board, the probe decides on every boot, because it keeps the time and
the levels of the inputs. It is told of all that happens, after the text that was printed before.
"""

import contextlib
import json
import queue
import threading
from collections.abc import Callable
from typing import Any

from holter_hil.virtual.cables import Cable
from holter_hil.virtual.runtimes import Interpreter, Runtime

_INTERRUPT = b"\x03"
_SOFT_RESET = b"\x04"
_PROMPT = b"\r\n>>> "
_CHUNK_BYTES = 1 << 16
_MESSAGE_PATIENCE_S = 5.0  # half a message would put the interpreter out of step


class Supervisor:
    """Runs the interpreter behind a cable, and starts it again when the board resets."""

    def __init__(
        self, cable: Cable, runtime: Runtime, identity: str, tell_probe: Callable[[bytes], None]
    ) -> None:
        self._cable, self._runtime, self._tell_probe = cable, runtime, tell_probe
        self._mark = b"\x1e" + identity.encode()  # as in virtual_channel.py
        self._interpreter: Interpreter | None = None  # while the program runs
        self._spare: Interpreter | None = None
        self._reader: threading.Thread | None = None
        self._resets: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()
        self._booting = threading.RLock()
        self._probed = False
        self._stepped = False
        self._at_repl = False
        self._line_is_empty = True

    def start(self) -> None:
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._reset_when_asked, daemon=True).start()

    def reset(self, cause: str, delay_s: float = 0) -> None:
        if self._probed:
            self._tell_probe(json.dumps(["reset", None, cause, 0]).encode())
        else:
            self._resets.put((cause, delay_s))

    def boot(self, cause: str, probe_settings: dict[str, Any] | None = None) -> None:
        with self._booting:
            self.halt()
            if cause == "SOFT_RESET":
                self._cable.write(b"\r\nMPY: soft reboot\r\n")
            if probe_settings:
                self._probed, self._stepped = True, probe_settings["stepped"]
                self._tell_probe(b'["booted"]')
            interpreter = self._spare or self._load()
            _send(interpreter, [cause, probe_settings])
            self._interpreter = interpreter
            self._reader = threading.Thread(target=self._read, args=(interpreter,), daemon=True)
            self._reader.start()
            # A probe may reset the board after every use, so the next boot is made ready meanwhile.
            self._spare = self._load() if self._probed else None

    def halt(self) -> None:
        with self._booting:
            interpreter, self._interpreter, self._at_repl = self._interpreter, None, False
            if interpreter:
                interpreter.kill()
            if self._reader:
                self._reader.join()

    def switch_off(self) -> None:
        self._booting.acquire()  # for good: no reset that races with the switch may undo it
        self.halt()
        if self._spare:
            self._spare.kill()

    def send(self, message: object) -> None:
        """Pass on a message from the probe."""
        if interpreter := self._interpreter:
            _send(interpreter, message)

    def type(self, data: bytes) -> None:
        """Take bytes for the console."""
        interpreter = self._interpreter
        if interpreter is None:
            if self._at_repl:
                self._type_at_repl(data)
        elif self._probed:
            if not self._stepped and _INTERRUPT in data:
                data = data.replace(_INTERRUPT, b"")
                interpreter.interrupt()
            _send(interpreter, [[[0, "send", None, data.hex()]]])
        else:
            interpreter.write(data.replace(_INTERRUPT, b""))
            if _INTERRUPT in data:
                interpreter.interrupt()

    def interrupt(self) -> None:
        """Raise KeyboardInterrupt, even in a program that never looks at its stepped clock."""
        if interpreter := self._interpreter:
            interpreter.interrupt()

    def _load(self) -> Interpreter:
        interpreter = self._runtime.start()
        _send(interpreter, [self._probed, self._stepped])
        return interpreter

    def _reset_when_asked(self) -> None:
        delay_s, cause = None, ""
        while True:
            with contextlib.suppress(queue.Empty):
                cause, delay_s = self._resets.get(timeout=delay_s)
                if delay_s:
                    continue  # asleep, until the time is up or another reset comes
            delay_s = None
            with self._booting:
                if not self._probed:
                    self.boot(cause)

    def _read(self, interpreter: Interpreter) -> None:
        last = self._relay(interpreter)
        if self._interpreter is not interpreter:
            interpreter.close()
            return
        interpreter.kill()
        self._interpreter = None
        interpreter.close()
        kind, *details = json.loads(last)
        if kind == "ended":
            self._line_is_empty = self._at_repl = True
            self._cable.write(b"MicroPython on a virtual board" + _PROMPT)
        if self._probed:
            self._tell_probe(last)
        elif kind == "reset":
            self.reset(details[1], details[2] / 1e6)

    def _relay(self, interpreter: Interpreter) -> bytes:
        """Part the program's text from the messages among it. Return the one that ends the boot."""
        held = b""
        while data := interpreter.read(_CHUNK_BYTES):
            held += data
            while True:
                text, mark, rest = held.partition(self._mark)
                if not mark and len(data) == _CHUNK_BYTES:  # the read may have cut a mark in two
                    text, rest = text[: -len(self._mark)], text[-len(self._mark) :]
                if text:
                    self._cable.write(text)
                if not mark or b"\n" not in rest:
                    held = mark + rest
                    break
                message, _, held = rest.partition(b"\n")
                if message.startswith((b'["reset"', b'["ended"')):
                    return message
                self._tell_probe(message)
        self._cable.write(held)
        return b'["ended", null]'

    def _listen(self) -> None:
        while True:
            if data := self._cable.read():
                self.type(data)

    def _type_at_repl(self, data: bytes) -> None:
        echo = b""
        for key in (data[index : index + 1] for index in range(len(data))):
            if key == _SOFT_RESET and self._line_is_empty:
                self._cable.write(echo)
                self._at_repl = False
                self.reset("SOFT_RESET")
                return
            if key in (_INTERRUPT, b"\r"):
                echo, self._line_is_empty = echo + _PROMPT, True
            elif key >= b" ":
                echo, self._line_is_empty = echo + key, False
        self._cable.write(echo)


def _send(interpreter: Interpreter, message: object) -> None:
    text = json.dumps(message).encode()
    interpreter.write(b"%8d%s" % (len(text), text), _MESSAGE_PATIENCE_S)
