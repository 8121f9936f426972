"""Makes a board of the Unix port's own REPL: `python unix_repl.py FLASH_FOLDER` prints its port.

The REPL, its raw and raw-paste modes, Ctrl-C and the files are the interpreter's. But it exits at
a soft reset. So this starts it again, with main.py or in raw mode, as a board would come back.
"""

import fcntl
import os
import pty
import select
import subprocess
import sys
import termios
import tty
from pathlib import Path


def start(raw):
    """Return the interpreter, and our end of its terminal."""
    ours, its = pty.openpty()
    tty.setraw(its)
    modes = termios.tcgetattr(its)
    modes[tty.LFLAG] |= termios.ISIG | termios.NOFLSH
    modes[tty.CC][termios.VQUIT] = modes[tty.CC][termios.VSUSP] = b"\0"
    termios.tcsetattr(its, termios.TCSANOW, modes)
    scripts = ["boot.py"] if raw else ["boot.py", "main.py"]
    code = "\n".join(f"import {name[:-3]}" for name in scripts if Path(name).exists())
    process = subprocess.Popen(
        [sys.executable, "-m", "micropython_unix", "-i", "-c", code],
        stdin=its,
        stdout=its,
        stderr=its,
        env={"MICROPYPATH": f".frozen:{Path.cwd() / 'lib'}"},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    )
    os.close(its)
    if raw:
        heard = b""
        while not heard.endswith(b">>> "):
            heard += os.read(ours, 1)
        os.write(ours, b"\x01")
    return process, ours


def relay(cable, board):
    """Return the board's last words when it exits."""
    tail = b""
    while True:
        ready = select.select([cable, board, 0], [], [])[0]
        if 0 in ready:
            sys.exit()
        try:
            data = os.read(board, 4096) if board in ready else b""
        except OSError:
            return tail
        tail = (tail + data)[-20:]
        if data and select.select([], [cable], [], 0)[1]:
            os.write(cable, data)
        if cable in ready:
            os.write(board, os.read(cable, 4096))


os.chdir(sys.argv[1])
cable, port = pty.openpty()
tty.setraw(port)
print(os.ttyname(port), flush=True)
raw = False
while True:
    process, board = start(raw)
    try:
        raw = relay(cable, board).endswith(b"OK\r\n")
    finally:
        process.kill()
        process.wait()
        os.close(board)
    os.write(cable, b"MPY: soft reboot\r\n")
