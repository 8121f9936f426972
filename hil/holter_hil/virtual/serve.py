"""The process that is a virtual board. It prints its port, and ends when its stdin does.

If it cannot start, it prints the cause in place of the port, after a `!`.
"""

import contextlib
import json
import os
import secrets
import signal
import sys
import tempfile
import threading
from pathlib import Path

from holter.core.errors import BenchError
from holter_hil.virtual import runtimes
from holter_hil.virtual.cables import new_cable
from holter_hil.virtual.supervisor import Supervisor


def serve(
    main: str, options: dict[str, object], socket: bool, flash: str | None, runtime: str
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
            interpreter = stack.enter_context(runtimes.unix(Path(main), identity, settings))
        else:
            compiled = settings.with_name("micropython.cwasm")
            interpreter = runtimes.wasi(Path(main), identity, settings, files, compiled)
        supervisor = Supervisor(cable, interpreter, files)
        threading.Thread(target=_obey_stdin, args=(supervisor,), daemon=True).start()
        print(cable.port, flush=True)
        supervisor.serve()


def _obey_stdin(supervisor: Supervisor) -> None:
    while line := os.read(0, 100).strip():
        supervisor.reset(line.split()[-1].decode())
    supervisor.switch_off()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    try:
        serve(**json.loads(sys.argv[1]))
    except BenchError as error:
        print(f"!{error}")
