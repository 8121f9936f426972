"""The process that is a virtual board. It prints its port, and ends when its stdin does.

If it cannot start, it prints the cause in place of the port, after a `!`.
Each later line of its input is an order, and each of its output a message for the probe, in JSON.
"""

import contextlib
import json
import os
import secrets
import signal
import sys
import tempfile
from pathlib import Path
from typing import Any

from holter.core.errors import BenchError
from holter_hil.firmware_files import FIRMWARE
from holter_hil.virtual import runtimes
from holter_hil.virtual.cables import new_cable
from holter_hil.virtual.precompiling import precompiled
from holter_hil.virtual.supervisor import Supervisor


def serve(
    main: str, options: dict[str, object], socket: bool, flash: str | None, runtime: str, clock: str
) -> None:
    cable = new_cable(socket)
    with contextlib.ExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="holter-board-", ignore_cleanup_errors=True)
        settings = Path(stack.enter_context(scratch), "settings")
        settings.mkdir()
        if options:
            lines = (f"{name} = {value!r}\n" for name, value in options.items())
            (settings / "options.py").write_text("".join(lines), encoding="utf-8")
        files, identity = Path(flash or settings), secrets.token_hex(4)
        if runtime == "unix":
            system = FIRMWARE / "virtual"
            if clock == "stepped":  # then boots may be much of a run's time
                system = precompiled(system, settings.with_name("system"))
            unix = runtimes.unix(Path(main), identity, settings, files, system)
            build = stack.enter_context(unix)
        else:
            compiled = settings.with_name("micropython.cwasm")
            build = runtimes.wasi(Path(main), identity, settings, files, compiled)
        supervisor = Supervisor(cable, build, identity, _tell_probe)
        stack.callback(supervisor.switch_off)
        print(cable.port, flush=True)
        if clock == "real":
            supervisor.boot("PWRON_RESET")
        supervisor.start()
        for line in sys.stdin.buffer:
            _obey(supervisor, *json.loads(line))


def _obey(supervisor: Supervisor, order: str, *arguments: Any) -> None:
    if order == "type":
        supervisor.type(bytes.fromhex(arguments[0]))
    elif order == "echo":
        _tell_probe(b'["echo"]')
    else:
        getattr(supervisor, order)(*arguments)


def _tell_probe(message: bytes) -> None:
    with contextlib.suppress(OSError):  # the host has gone, and our input is about to end
        os.write(1, message + b"\n")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        serve(**json.loads(sys.argv[1]))
    except BenchError as error:
        print(f"!{error}")
