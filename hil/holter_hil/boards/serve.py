"""The process that is a virtual board. It prints its port, and ends when its stdin does."""

import json
import os
import secrets
import signal
import sys
import tempfile
import threading
from pathlib import Path

from holter_hil.boards.cables import Cable, PtyCable, SocketCable
from holter_hil.boards.supervisor import Supervisor
from holter_hil.firmware_files import FIRMWARE

_INTERPRETER = (sys.executable, "-P", "-m", "micropython_unix")


def serve(main: str, options: dict[str, object], socket: bool, flash: str | None) -> None:
    cable: Cable = SocketCable() if socket or os.name != "posix" else PtyCable()
    identity = secrets.token_hex(4)
    with tempfile.TemporaryDirectory(prefix="holter-board-") as scratch:
        if options:
            lines = (f"{name} = {value!r}\n" for name, value in options.items())
            Path(scratch, "options.py").write_text("".join(lines), encoding="utf-8")
        folders = [scratch, str(Path(main).parent), str(FIRMWARE)]
        boot = str(FIRMWARE / "virtual" / "boot_main.py")

        def command(cause: str) -> list[str]:
            return [*_INTERPRETER, boot, cause, identity, main, *folders]

        supervisor = Supervisor(cable, command, Path(flash or scratch))
        threading.Thread(target=_obey_stdin, args=(supervisor,), daemon=True).start()
        print(cable.port, flush=True)
        supervisor.serve()


def _obey_stdin(supervisor: Supervisor) -> None:
    while line := os.read(0, 100).strip():
        supervisor.reset(line.split()[-1].decode())
    supervisor.switch_off()


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    serve(**json.loads(sys.argv[1]))
